"""Claims files: what a manuscript prints about its model, and the judge that checks it."""
