import pytest

from planner.tables.decoding import decode

NAMES = {
    "gbk": ["北京", "变电站", "朝阳一线", "东城馈线", "人民医院", "10kV城南线"],
    "big5": ["台北", "變電所", "高雄港", "新竹一號饋線", "中山路"],
    "cp949": ["서울", "변전소", "부산 해운대", "강남1호선"],
    "cp932": ["東京", "変電所", "さくら線", "センター"],
    "cp1251": ["Тула", "ПС СЕВЕРНАЯ", "фидер 3"],
    "cp1253": ["Αθήνα", "Υποσταθμός"],
    "cp1252": [
        "Älvsjö",
        "São João",
        "Œuvre",
        "20°C",
        "95 mm²",
        "1\xa0200 €",
        "Ø25",
        "Nº4",
        "O\u2019Hara",
        "Größe",
    ],
}


def table(*names):
    return "name,kw\n" + "".join(f"{name},1\n" for name in names)


@pytest.mark.parametrize(("page", "name"), [(page, name) for page in NAMES for name in NAMES[page]])
def test_one_short_name_is_read_in_its_code_page(page, name):
    assert decode(table(name).encode(page), "loads.csv")[0] == table(name)


@pytest.mark.parametrize("page", NAMES)
def test_a_few_names_leave_no_doubt(page):
    text, (note,) = decode(table(*NAMES[page]).encode(page), "loads.csv")
    assert (text, "cannot be told" in note) == (table(*NAMES[page]), False)


def test_bytes_that_are_a_name_in_two_code_pages_give_both_until_the_study_says_which():
    data = table("대구").encode("cp949")
    (note,) = decode(data, "loads.csv")[1]
    assert all(words in note for words in ("cannot be told", "'대구'", "'措备'", "`encoding`"))
    assert decode(data, "loads.csv", "gbk") == (table("措备"), ())
