"""What finds schedules: our own search for each problem, the papers' methods, and the parts they share."""
