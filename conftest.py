import os

# A progress bar appears only on a slow run, so nbval could not compare it.
os.environ["LODCORE_PROGRESS"] = "0"
