"""What limits a link: the quantities that are measured, and the conditions on them."""
