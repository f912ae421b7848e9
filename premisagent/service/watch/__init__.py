"""The watcher: hear of changes, wait until they settle, and run the pipeline on them."""
