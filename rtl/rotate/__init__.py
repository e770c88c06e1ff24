"""The rotate core, and the parts that come before and after its transform."""
