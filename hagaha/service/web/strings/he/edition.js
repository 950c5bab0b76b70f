export default {
  "key.mark.unclear": "לא ברור",
  "key.mark.deleted": "מחוק",
  "key.mark.above": "תלוי מעל השורה",
  "key.mark.margin": "נוסף בגיליון",
  "key.mark.gap": "חסר",
  "key.note": "הערה",
  "key.lineNote": "הערה על השורה",
  describe: "כותרת וסימן מדף",
  "field.library": "ספרייה",
  "field.shelfmark": "סימן מדף",
  "field.date": "זמן הכתיבה",
};
