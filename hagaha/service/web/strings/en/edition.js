export default {
  "key.mark.unclear": "Unclear",
  "key.mark.deleted": "Deleted",
  "key.mark.above": "Above the line",
  "key.mark.margin": "In the margin",
  "key.mark.gap": "Gap",
  "key.note": "Note",
  "key.lineNote": "Note on the line",
  describe: "Title and shelfmark",
  "field.library": "Library",
  "field.shelfmark": "Shelfmark",
  "field.date": "Date of writing",
};
