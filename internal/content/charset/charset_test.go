package charset

import (
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"

	"example.org/ltp/internal/dev/messages"
)

// The sentences were written by a model for this test.
var samples = []struct{ language, labels, text string }{
	{"fr", "windows-1252 iso-8859-15", "Le père de Hélène achète des chèvres près de la rivière."},
	{"de", "windows-1252", "Die Fähre über den großen Fluss fährt täglich."},
	{"es", "windows-1252", "¿Cuándo llegará el niño a la montaña?"},
	{"pt", "windows-1252", "As crianças não vão à estação de São João."},
	{"it", "windows-1252", "La città è più bella perché c'è il mare, però piove."},
	{"da", "windows-1252", "Færgen sejler til øen på søndag."},
	{"sv", "windows-1252", "Båten går från ön när vädret är bra."},
	{"is", "windows-1252", "Það er gott veður við höfnina í dag."},
	{"cs", "windows-1250 iso-8859-2", "Školní autobus odjíždí v šest, žáci ať čekají u řeky."},
	{"sk", "windows-1250 iso-8859-2", "Ľudia môžu prísť na výstavu každý štvrtok, keď je voľno."},
	{"pl", "windows-1250 iso-8859-2", "Książki można wypożyczać w środę, proszę przyjść z legitymacją."},
	{"hu", "windows-1250 iso-8859-2", "A gyűjtemény első része hétfőtől megtekinthető."},
	{"hr", "windows-1250 iso-8859-2", "Knjižnica će uskoro početi posuđivati časopise građanima."},
	{"ro", "windows-1250", "Bătrânii merg în piaţă şi cumpără brânză."},
	{"ru", "windows-1251 koi8-r ibm866 iso-8859-5", "Вчера вечером на реке начался ледоход."},
	{"uk", "windows-1251 koi8-u", "Її бабуся щоранку пече свіжий хліб."},
	{"bg", "windows-1251", "Пазарът в стария град отваря рано сутрин."},
	{"el", "windows-1253 iso-8859-7", "Το πλοίο για το νησί φεύγει νωρίς το πρωί."},
	{"tr", "windows-1254", "Çocuklar yağmurlu günlerde dışarı çıkmıyor."},
	{"lt", "windows-1257 iso-8859-4", "Žvejai rytą išplaukė į ežerą ir pagavo daug žuvų."},
	{"lv", "windows-1257", "Bērni šodien mācās dziedāt jaunā skolā pie jūras."},
	{"et", "windows-1257", "Täna õhtul sõidab väike laev üle järve."},
	{"he", "windows-1255", "הילדים הלכו לים בשעות הבוקר המוקדמות."},
	{"ar", "windows-1256 iso-8859-6", "ذهب الأطفال إلى السوق في الصباح الباكر."},
	{"th", "windows-874", "วันนี้อากาศดีมาก เด็กๆ ไปเล่นที่ชายหาด"},
	{"ja", "shift_jis euc-jp iso-2022-jp", "今朝は雨が降っていたので、電車で学校へ行きました。"},
	{"ko", "euc-kr", "오늘 아침에 친구와 함께 시장에 갔습니다."},
	{"zh_CN", "gbk", "今天早上我们一起去河边的市场买菜。"},
	{"zh_TW", "big5", "今天早上我們一起去河邊的市場買菜。"},
}

func named(tb testing.TB, labels string) (encodings []encoding.Encoding) {
	tb.Helper()
	for label := range strings.FieldsSeq(labels) {
		enc, err := htmlindex.Get(label)
		if err != nil {
			tb.Fatal(err)
		}
		encodings = append(encodings, enc)
	}
	return encodings
}

// roundTrip encodes text, and decodes it as it is detected. It returns "" if the encoding cannot hold it.
func roundTrip(enc encoding.Encoding, text string, hints Hints) (decoded string, sure bool) {
	encoded, err := enc.NewEncoder().String("<p>" + text + "</p>")
	if err != nil {
		return "", false
	}
	result := Detect([]byte(encoded), hints)
	decoded, _ = result.Encoding.NewDecoder().String(encoded)
	return strings.TrimSuffix(strings.TrimPrefix(decoded, "<p>"), "</p>"), result.Sure
}

func TestSentencesAreReadWhateverIsDeclared(t *testing.T) {
	for _, sample := range samples {
		for _, enc := range named(t, sample.labels+" utf-8") {
			own, _ := htmlindex.Name(enc)
			for _, declared := range []string{"", own, "utf-8", "iso-8859-1 " + own, "iso-8859-1", "windows-1251"} {
				got, sure := roundTrip(enc, sample.text, Hints{Declared: named(t, declared)})
				// One sentence need not be enough to overrule a declaration, but the doubt must show.
				mayDoubt := declared != own && strings.Contains(declared, "-1")
				if (got != sample.text || !sure) && (sure || !mayDoubt) {
					t.Errorf("%s in %s declared as %q: got %q, sure %v", sample.language, own, declared, got, sure)
				}
			}
		}
	}
}

func TestShortTexts(t *testing.T) {
	for _, c := range []struct {
		label, text, declared, country string
	}{
		{"windows-1252", "© 2003", "", ""}, {"windows-1252", "It’s £5 – “cheap”", "", ""}, {"windows-1252", "café", "", ""},
		{"windows-1252", "20 m² at 5 °C", "iso-8859-1", ""}, {"windows-1250", "MŮŽE", "windows-1250", ""},
		{"utf-8", "č", "iso-8859-1", ""}, {"utf-8", "Да", "iso-8859-1", ""}, {"utf-8", "中文", "iso-8859-1", ""},
		{"windows-1250", "pět", "", "cz"}, {"iso-8859-3", "Ĉiuĵaŭde", "iso-8859-3", ""},
	} {
		got, sure := roundTrip(named(t, c.label)[0], c.text, Hints{Declared: named(t, c.declared), Country: c.country})
		if got != c.text || !sure {
			t.Errorf("%+v: got %q, sure %v", c, got, sure)
		}
	}
}

func TestNamesFromManyLanguagesKeepTheirDeclaration(t *testing.T) {
	const names = "Søren, Muñoz, Françoise, Jürgen, João, Þór, Åsa, Niccolò"
	latin1 := named(t, "iso-8859-1")
	if got, _ := roundTrip(latin1[0], names, Hints{Declared: latin1}); got != names {
		t.Errorf("got %q", got)
	}
}

func TestUnknownEncodingsAndMixturesAreDoubted(t *testing.T) {
	for name, data := range map[string]string{
		"Czech for DOS":   "P\xfd\xa1li\xe7 \xa7lu\x9cou\x9fk\xec k\x85\xe5 \xa3p\xd8l \xd4\xa0belsk\x82 \xa2dy",
		"French for Mac":  "Le p\x8fre de H\x8el\x8fne ach\x8fte des ch\x8fvres \x88 la rivi\x8fre",
		"partly in UTF-8": "Stránka: p\xf8\xedli\x9a \x9elu\x9dou\xe8k\xfd",
	} {
		if result := Detect([]byte(data), Hints{}); result.Sure {
			t.Errorf("%s: sure of %v", name, result.Encoding)
		}
	}
}

func FuzzDetect(f *testing.F) {
	f.Add([]byte("p\xf8\xedli\x9a \x82\xa0@ é"))
	f.Fuzz(func(t *testing.T, data []byte) {
		result := Detect(data, Hints{Declared: named(t, "koi8-r")})
		if decoded, err := result.Encoding.NewDecoder().Bytes(data); err != nil || !utf8.Valid(decoded) {
			t.Errorf("%v gives %q, %v", result.Encoding, decoded, err)
		}
	})
}

// BenchmarkAccuracy reads the installed translations that the table was not made from.
func BenchmarkAccuracy(b *testing.B) {
	b.Run("undeclared", func(b *testing.B) { measure(b, func(encoding.Encoding) []encoding.Encoding { return nil }) })
	b.Run("declared", func(b *testing.B) {
		measure(b, func(own encoding.Encoding) []encoding.Encoding { return []encoding.Encoding{own} })
	})
	b.Run("declared as latin1", func(b *testing.B) {
		measure(b, func(encoding.Encoding) []encoding.Encoding { return named(b, "latin1") })
	})
}

func measure(b *testing.B, declare func(own encoding.Encoding) []encoding.Encoding) {
	const shortest, most = 40, 300
	var all, right, wrongAndSure, doubted float64
	for b.Loop() {
		for _, sample := range samples {
			_, texts, err := messages.Read("/usr/share/locale", sample.language)
			if err != nil {
				b.Fatal(err)
			}
			texts = slices.DeleteFunc(texts, func(text string) bool { return len(text) < shortest || IndexBeyondASCII([]byte(text)) < 0 })
			for _, enc := range named(b, sample.labels) {
				for i := 0; i < len(texts); i += len(texts)/most + 1 {
					got, sure := roundTrip(enc, texts[i], Hints{Declared: declare(enc)})
					switch {
					case got == "":
						continue
					case got == texts[i]:
						right++
					case sure:
						wrongAndSure++
						b.Logf("%s in %v: %.100q", sample.language, enc, got)
					}
					all++
					if !sure {
						doubted++
					}
				}
			}
		}
	}
	b.ReportMetric(all/float64(b.N), "texts")
	b.ReportMetric(100*right/all, "%right")
	b.ReportMetric(100*doubted/all, "%doubted")
	b.ReportMetric(100*wrongAndSure/all, "%wrong-and-sure")
}
