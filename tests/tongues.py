"""A sentence in each language, and a language that nobody speaks."""

import random

SAMPLES = {
    "hebrew": "משה קבל תורה מסיני ומסרה ליהושע ויהושע לזקנים וזקנים לנביאים ונביאים מסרוה לאנשי כנסת הגדולה",
    "aramaic": "הא לחמא עניא די אכלו אבהתנא בארעא דמצרים כל דכפין ייתי וייכול כל דצריך ייתי ויפסח",
    "judeo-arabic": "וצל כתאב מולאי אלשיך אטאל אללה בקאה ואדאם עזה ופהמת מא דכרה פיה מן אמר אלבצאעה ענדה",
    "yiddish": "װען איך בין געקומען אַהײם האָט די מאַמע שױן געװאַרט אױף מיר און זי האָט גאָרנישט געזאָגט",
    "ladino": "קואנדו איל ריי סאליאה אה איל קאמפו מיראבה אין לוס סיילוס אי אין לאס איסטריאס די לה נוגי",
}


def invented(words, seed):
    chance = random.Random(seed)
    syllables = ["קצ", "טג", "זח", "סע", "פק", "גז"]
    return " ".join("".join(chance.choices(syllables, k=3)) for _ in range(words))
