"""Tables as people and publishers save them: cells, yearly series and industries."""
