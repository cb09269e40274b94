package bibliography

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/charmap"

	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/internal/harvest/curators"
	"example.org/ltp/internal/usertext"
)

func copyOf(tb testing.TB, records ...string) *Copy {
	l := newLocal(tb)
	must(l.Import(tb.Context(), l.temp, usertext.Decoder{}, saved(tb, "<collection>"+strings.Join(records, "")+"</collection>")))
	return l.Copy
}

func describe(t *testing.T, c *Copy, sites []curators.Site, captures ...string) Description {
	t.Helper()
	m := must(c.NewMatcher(sites))
	for _, url := range captures {
		m.Add(url)
	}
	return must(m.Describe())
}

func fileNames(d Description) string {
	var names []string
	for _, f := range d.Files {
		names = append(names, f.Name)
	}
	return strings.Join(names, " ")
}

func requireValid(t *testing.T, d Description) {
	t.Helper()
	var paths []string
	for _, f := range d.Files {
		paths = append(paths, saved(t, string(f.Data)))
	}
	testenv.ValidXML(t, "all.xsd", paths...)
}

func TestWhatLiesUnderAnAddress(t *testing.T) {
	for address, c := range map[string]struct{ under, outside string }{
		"http://www.a.example": {
			"https://a.example HTTP://WWW.A.Example:80/x https://a.example.:443?q http://u:p@a.example/ <http://a.example/>",
			"http://b.a.example/ http://a.example.org/ http://aa.example/ http://a.example:8080/ dns:a.example mailto:x@a.example " +
				"metadata://a.example/ http://b.example/a.example http://a.example@b.example/ http://b.example?u=http://a.example",
		},
		"a.example/blog/": {
			"http://a.example/blog http://a.example/blog/1/2 http://a.example/blog?p=1 http://a.example/x/../blog//1 http://a.example/%62log#top",
			"http://a.example/ http://a.example/blogger http://a.example/Blog http://a.example/x/blog http://a.example/blog/../x",
		},
		"http://a.example/?id=5&l=cs":  {"http://a.example?l=cs&x&id=5", "http://a.example/?id=55&l=cs http://a.example/ http://a.example/x?id=5&l=cs"},
		"http://Háčky.example/žába":    {"http://www.xn--hky-ela4t.example/%C5%BE%C3%A1ba/1 http://h%C3%A1%C4%8Dky.example/žába", "http://hacky.example/žába"},
		"http://a.example:8080":        {"https://a.example:8080/", "http://a.example/"},
		"http://[2001:DB8::1]":         {"http://[2001:db8::1]:80/", "http://[2001:db8::2]/"},
		"http://wayback.webarchiv.cz/": {"http://wayback.webarchiv.cz/", ""},
		"http://wayback.webarchiv.cz/wayback/a.example": {
			"", "http://wayback.webarchiv.cz/ http://wayback.webarchiv.cz/wayback/a.example",
		},
		"https://web.archive.org/web/": {"", "https://web.archive.org/web/2016/http://b.example/"},
	} {
		local := copyOf(t, marcXML(1, "A", address, "http://wayback.webarchiv.cz"))
		for want, captures := range []string{c.outside, c.under} {
			for capture := range strings.FieldsSeq(captures) {
				if got := len(describe(t, local, nil, capture).Files); got != want {
					t.Errorf("%s gives %d files for %s", capture, got, address)
				}
			}
		}
	}
}

func TestCuratorsAndCatalogueTogether(t *testing.T) {
	local := copyOf(t, marcXML(1, "Blog", "http://a.example/blog"), marcXML(2, "Whole", "http://a.example"), marcXML(3, "Twin", "http://www.a.example/"),
		marcXML(4, "Moved", "http://old.example"), marcXML(5, "Absent", "http://absent.example"))
	sites := []curators.Site{
		{URL: "https://www.a.example/blog/", Licence: "CC BY 4.0", Note: "weekly"},
		{SystemNumber: "000000002", Contract: "12/2009"},
		{URL: "http://new.example", SystemNumber: "000000004", Title: "New name", Access: curators.NotPublic},
		{URL: "http://a.example/shop", Title: "<Shop> & \x01", Licence: "CC0"},
		{URL: "http://lost.example/[1]", SystemNumber: "000000077", Title: "Lost", ISSN: "1804-1051", Subjects: []string{"Art"}},
		{URL: "http://absent.example", SystemNumber: "000000005"},
		{URL: "http://unseen.example", SystemNumber: "000000078"},
	}
	captures := []string{"http://a.example/blog/1", "http://a.example/shop", "http://new.example/", "http://lost.example/[1]"}
	d := describe(t, local, sites, captures...)
	want := []struct {
		name       string
		conditions int
		holds      []string
	}{
		{"Mets_a.example.xml", 1, []string{">Whole<", `displayLabel="Contract">12/2009<`, `type="sysno">000000002<`}},
		{"Mets_a.example_2.xml", 0, []string{">Twin<"}},
		{"Mets_a.example_3.xml", 1, []string{">Blog<", `type="use and reproduction" displayLabel="Licence">CC BY 4.0<`}},
		{"Mets_a.example_4.xml", 1, []string{"&lt;Shop&gt; &amp;", ">CC0<"}},
		{"Mets_lost.example.xml", 0, []string{">Lost<", ">1804-1051<", ">Art<", ">http://lost.example/%5B1%5D<"}},
		{"Mets_new.example.xml", 1, []string{">Moved<", ">http://new.example<", `"restriction on access">not public<`}},
	}
	if len(d.Files) != len(want) {
		t.Fatal(fileNames(d))
	}
	for i, w := range want {
		data := string(d.Files[i].Data)
		missing := slices.ContainsFunc(w.holds, func(text string) bool { return !strings.Contains(data, text) })
		if d.Files[i].Name != w.name || missing || strings.Count(data, "<accessCondition") != w.conditions {
			t.Errorf("want %+v, got %s\n%s", w, d.Files[i].Name, data)
		}
	}
	if len(d.Findings) != 1 || d.Findings[0].Code != CodeRecordMissing || !strings.Contains(d.Findings[0].Message, "000000077") {
		t.Error(d.Findings)
	}
	blog := Site{URL: "https://www.a.example/blog/", Title: "Blog", SystemNumber: "000000001", Note: "weekly"}
	if len(d.Sites) != 6 || !cmp.Equal(blog, d.Sites[5]) || d.Sites[3].Title != "New name" {
		t.Errorf("%+v", d.Sites)
	}
	slices.Reverse(captures)
	if diff := cmp.Diff(d, describe(t, local, sites, append(captures, captures...)...)); diff != "" {
		t.Error(diff)
	}
	requireValid(t, d)
}

func TestHostDecidesBetweenBases(t *testing.T) {
	other := strings.Replace(marcXML(1, "Other", "http://b.example/x"), "web20090000001", "000000001", 1)
	d := describe(t, copyOf(t, marcXML(1, "A", "http://a.example/x"), other),
		[]curators.Site{{URL: "http://b.example", SystemNumber: "000000001"}, {URL: "http://c.example", SystemNumber: "000000001"}},
		"http://b.example", "http://c.example")
	if len(d.Sites) != 2 || d.Sites[0].Title != "Other" || d.Sites[1].Title != "" || len(d.Findings) != 1 {
		t.Errorf("%+v %v", d.Sites, d.Findings)
	}
}

func TestEmptyMatcher(t *testing.T) {
	empty := newLocal(t).Copy
	if !must(empty.NewMatcher(nil)).Empty() || must(empty.NewMatcher([]curators.Site{{URL: "http://a.example"}})).Empty() {
		t.Error("only a matcher without addresses is empty")
	}
}

func TestAddKeepsNothing(t *testing.T) {
	m := must(copyOf(t, marcXML(1, "A", "http://a.example/blog")).NewMatcher(nil))
	if n := testing.AllocsPerRun(100, func() { m.Add("https://www.a.example/x/y?z"); m.Add("http://b.example/") }); n > 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestFindingsAreCapped(t *testing.T) {
	var sites []curators.Site
	var captures []string
	for n := range 50 {
		captures = append(captures, fmt.Sprintf("http://%d.example", n))
		sites = append(sites, curators.Site{URL: captures[n], SystemNumber: fmt.Sprintf("%09d", n+1)})
	}
	d := describe(t, newLocal(t).Copy, sites, captures...)
	if len(d.Files) != 50 || len(d.Findings) != 21 || !strings.HasPrefix(d.Findings[20].Message, "30 more") {
		t.Error(len(d.Files), d.Findings)
	}
}

func TestCheckSupplied(t *testing.T) {
	const mods = `<m:mods xmlns:m="http://www.loc.gov/mods/v3"><m:titleInfo type="alternative"><m:title>Š</m:title></m:titleInfo>
<m:titleInfo><m:title> Šumava, žula </m:title></m:titleInfo><m:location><m:url> http://a.example </m:url></m:location></m:mods>`
	for _, text := range []string{mods, must(charmap.Windows1250.NewEncoder().String(mods)), "\uFEFF\r\n<mets><xmlData>" + mods + "</xmlData></mets>"} {
		got, findings, err := CheckSupplied(strings.NewReader(text), "x.xml")
		if want := []Supplied{{"Šumava, žula", []string{"http://a.example"}}}; !cmp.Equal(want, got) || len(findings) > 0 || err != nil {
			t.Error(got, findings, err)
		}
	}
	for text, want := range map[string]string{mods[:160]: "line 2: ", "<html/>": "the root element <html>", "<mods/>": "<mods> has neither"} {
		got, findings, err := CheckSupplied(strings.NewReader(text), "x.xml")
		if len(got) > 0 || err != nil || len(findings) != 1 || !strings.HasPrefix(findings[0].String(), "warning dmdsec-unreadable: x.xml: "+want) {
			t.Error(got, findings, err)
		}
	}
}

func FuzzAddress(f *testing.F) {
	for _, seed := range []string{"http://www.Háčky.example:80/a/../%62?c=d#e", "..\\..\\x", "http://%2e%2e%2f/", "[::1]:8080"} {
		f.Add(seed)
	}
	empty := Open(nil, f.TempDir())
	f.Fuzz(func(t *testing.T, url string) {
		d := describe(t, empty, []curators.Site{{URL: url}}, url)
		if _, ok := parseAddress(url); ok != (len(d.Files) == 1) {
			t.Fatalf("%q does not lie under itself", url)
		}
		if name := fileNames(d); len(name) > 255 || strings.ContainsAny(name, "/\\:\x00 ") {
			t.Fatalf("%q gives the name %q", url, name)
		}
	})
}

func BenchmarkAdd(b *testing.B) {
	var sites []curators.Site
	var captures []string
	for n := range 10_000 {
		sites = append(sites, curators.Site{URL: fmt.Sprintf("http://site%d.example/blog", n)})
		captures = append(captures, fmt.Sprintf("https://www.site%d.example/news/2016/article-%d.html?page=2", 2*n, n))
	}
	m := must(newLocal(b).NewMatcher(sites))
	b.ReportAllocs()
	for n := 0; b.Loop(); n++ {
		m.Add(captures[n%len(captures)])
	}
}
