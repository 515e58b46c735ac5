"""Names of railway stations, by language, with the legacy code page that each is saved in."""

NAMES = {
    (
        "Norwegian",
        "cp1252",
    ): "Bodø Tønsberg Lillestrøm Mosjøen Gjøvik Hønefoss Ål Røros Støren Bjørkåsen Nærøy Skøyen",
    (
        "Danish",
        "cp1252",
    ): "København Køge Næstved Helsingør Hjørring Århus Sorø Holbæk Tønder Ølgod Brøndby Høje",
    (
        "Swedish",
        "cp1252",
    ): "Malmö Göteborg Västerås Linköping Umeå Luleå Gävle Örebro Borås Växjö Södertälje Åre",
    (
        "French",
        "cp1252",
    ): "Genève Nîmes Besançon Orléans Béziers Sète Liège Mâcon Angoulême Hyères Épinal Châlons",
    (
        "German",
        "cp1252",
    ): "München Köln Düsseldorf Nürnberg Zürich Göttingen Gießen Lübeck Würzburg Füssen Görlitz Mönchengladbach",
    (
        "Iberian",
        "cp1252",
    ): "Málaga Córdoba Cádiz Logroño Coruña León Guimarães Évora Mataró Sarrià Setúbal Santarém",
    (
        "Czech",
        "cp1250",
    ): "Plzeň Břeclav Přerov Děčín Kolín Třebová Havířov Budějovice Žatec Čáslav Chomutov Beroun-Závodí",
    (
        "Polish",
        "cp1250",
    ): "Łódź Kraków Gdańsk Poznań Wrocław Białystok Toruń Rzeszów Częstochowa Kołobrzeg Elbląg Płock",
    (
        "Slovak",
        "cp1250",
    ): "Košice Žilina Trenčín Prešov Piešťany Ružomberok Lučenec Púchov Štúrovo Čadca Kúty Mikuláš",
    (
        "Hungarian",
        "cp1250",
    ): "Győr Pécs Nyíregyháza Gödöllő Siófok Kecskemét Békéscsaba Kőbánya Füred Érd Vác Mezőtúr",
    (
        "Romanian",
        "cp1250",
    ): "Bucureşti Braşov Timişoara Constanţa Iaşi Galaţi Ploieşti Bacău Buzău Piteşti Sighişoara Reşiţa",
    (
        "Turkish",
        "cp1254",
    ): "İstanbul Eskişehir İzmir Balıkesir Elazığ Diyarbakır Kütahya Uşak Söğütlüçeşme Muş Niğde Polatlı",
    (
        "Baltic",
        "cp1257",
    ): "Rīga Liepāja Cēsis Jūrmala Rēzekne Krāslava Šiauliai Klaipėda Panevėžys Kėdainiai Plungė Varėna",
    ("Russian", "cp1251"): "Москва Тверь Казань Самара Омск Пермь Сочи Курск Тула Киров Рязань Иркутск",
    (
        "Greek",
        "cp1253",
    ): "Αθήνα Λάρισα Βόλος Πάτρα Κόρινθος Θεσσαλονίκη Κατερίνη Δράμα Ξάνθη Λαμία Θήβα Κιάτο",
    ("Chinese", "gbk"): "北京南 上海虹桥 南京南 济南西 徐州东 苏州北 无锡东 天津西 曲阜东 常州北 武汉 广州南",
    ("Taiwanese", "cp950"): "臺北 板橋 桃園 新竹 苗栗 臺中 彰化 雲林 嘉義 臺南 左營 南港",
    ("Japanese", "cp932"): "東京 品川 新横浜 名古屋 京都 新大阪 広島 博多 仙台 盛岡 静岡 さいたま",
    ("Korean", "cp949"): "서울 부산 대전 동대구 광명 천안아산 오송 울산 목포 익산 강릉 포항",
}
