"""The parts that invented people are put together from. No real person is meant."""


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


STEMS = _words(
    "Muster Probe Beispiel Platz Schein Fabel Märchen Traum Wolken Nebel Lücken Rätsel "
    "Skizzen Übungs Test Entwurf Denk Zufalls Luft Spiel Fiktiv Kulissen Masken Attrappen "
    "Phantasie Příklad Wzór Örnek Próba Exemplă Prøve Dæmi Päld Minta Vzor Ukázk Şablon Modèl "
    "Łamig Đemo"
)
ENDINGS = _words(
    "mann frau berg feld stein hausen müller weiß bach wald häuser brück thal inger hofer "
    "lein ović ski ová oğlu escu sen søn dóttir ainen ić ský ière ález ényi aitė iņš"
)
FEMALE_NAMES = _words(
    "Anna Erika Mia Ida Lea Zoë Chloé Amélie Anne-Sophie Jördis Käthe Hannelore Friederike "
    "Gül Ayşe Özlem Çağla Małgorzata Zofia Růžena Šárka Eliška Ioana Ștefania Inés Begoña "
    "Conceição Åsa Sólveig Þóra Eglė Līga Noémi Réka Ngọc Fatima Amara Yuki Olena Marie-Luise"
)
MALE_NAMES = _words(
    "Max Paul Ben Jan Uwe Jürgen Björn Günther André René Noël Maximilian Karl-Heinz Ömer "
    "Çetin Barış İlhan Łukasz Paweł Jiří Tomáš Ondřej Ștefan Mihăiță José Iñaki João Søren "
    "Håkon Þór Kęstutis Jānis Győző László Dũng Karim Kwame Haruto Taras Đorđe"
)
ESTATES = (
    "von Wolkenkuckucksheim",
    "zu Irgendwo und Nirgendheim",
    "de la Fontaine-Imaginaire",
)
BIRTHPLACES = (
    "Musterstadt",
    "Au",
    "Beispielhausen",
    "Bad Übungen",
    "Groß Probendorf",
    "Sankt Nimmerlein am Fabelsee",
    "Neustadt an der Erfindung, Kreis Nirgendwo",
    "Příkladov",
    "Wzorów Dolny",
    "Örnekköy",
    "São Exemplo",
    "Prøvebø",
)
RESIDENCES = ("Musterstadt", "Musterstadt-Süd", "Beispielhausen", "Groß Probendorf")
EYE_COLOURS = ("BLAU", "BRAUN", "GRÜN", "GRAU", "BLAU-GRAU", "GRÜN-BRAUN")
NATIONALITIES = ("AFG", "ERI", "IRN", "IRQ", "SOM", "SYR", "TUR", "UKR", "VNM")
POSTS = ("Botschaft Musterland", "Generalkonsulat Beispielhafen", "Berlin")
JOB_TITLES = ("Attaché", "Referatsleitung", "Sachbearbeitung")
