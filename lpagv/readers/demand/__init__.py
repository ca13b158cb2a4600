"""Demand in other forms than a chart: a log of orders, a table of the day, and a rate with its round trip."""
