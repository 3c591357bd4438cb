"""Running notebooks: papermill, the report and the command line."""
