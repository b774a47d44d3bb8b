import pytest

from chainplan.formats.text import decode_file, decode_text
from chainplan.model.errors import InvalidInputError

SAMPLES = {
    "gb18030": ["铸", "A厂", "机加工厂,总装厂", "齿轮 箱体", "曲轴、缸体", "铣削,镗孔", "上海镕钢𠮷厂"],
    "cp1252": ["Müller", "Größe", "Société pièce à", "Añejo São", "900 €", "Ø 20 – m²", "Raë Lârô-Beçbürô", "1\xa0200"],
    "cp1250": ["Łódź", "Plzeň převodovka těleso"],
    "cp1251": ["Завод", "Литьё корпуса"],
    "cp932": ["鋳造工場", "歯車の加工"],
    "cp949": ["주조 공장"],
    "cp950": ["鑄造廠"],
}


@pytest.mark.parametrize(("encoding", "name"), [(key, name) for key, names in SAMPLES.items() for name in names])
def test_a_few_words_are_enough_to_know_the_code_page(encoding, name):
    text, warnings = f"Task,Name\nT1,{name}\n", []
    assert decode_file(text.encode(encoding), "a.csv", warnings.append) == text
    assert warnings[0].startswith(f"a.csv: read as {encoding};")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_needs_no_warning(encoding):
    text = '{"name": "齿轮箱 ü"}'
    assert decode_file(text.encode(encoding), "a.json", pytest.fail) == text


@pytest.mark.parametrize("word", ["Gehäuse", "铸造箱体"])
def test_damaged_utf8_is_not_taken_for_a_code_page(word):
    with pytest.raises(InvalidInputError, match=r"a\.csv, line 2: the text is not UTF-8"):
        decode_file(f"{word}\n".encode() + b"M\xfcller", "a.csv")


def test_messages_from_programs_must_be_unicode():
    with pytest.raises(InvalidInputError, match="line 1: the text is not UTF-8"):
        decode_text("Müller".encode("cp1252"))
