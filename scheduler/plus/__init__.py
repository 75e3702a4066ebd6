"""`amorea-plus`: the loop of AMOREA, with operators that anneal, repair exactly and retime."""
