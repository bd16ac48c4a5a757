"""The Chains tab: Array-RQMC step by step, and beside other methods."""
