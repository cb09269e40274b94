package pronom

import "testing"

func TestWeakEvidenceForPayloads(t *testing.T) {
	const script, fragment = "mw.loader.state({a: '<b>'});", `<div class="row">Tide table</div>`
	cases := []struct {
		path, mime, body, want string
		basis                  Basis
	}{
		{"icon.svg", "image/svg+xml", `<svg viewBox="0 0 2 2"><g/></svg>`, "fmt/91", BasisMarkup},
		{"icon", "image/svg+xml", "\ufeff<!-- a > b -->\n<svg\nversion='1.1'/>", "fmt/92", BasisMarkup},
		{"icon", "text/plain", `<!DOCTYPE svg [<!ENTITY a "b">]><svg version="1.1">`, "fmt/92", BasisMarkup},
		{"icon.svg", "image/svg+xml", "\x00\x01\x02", "UNKNOWN", BasisNone},
		{"icon", "image/svg+xml", "\x00\x01\x02", "UNKNOWN", BasisNone},
		{"a.html", "text/html", "<HTML><p>never closed", "fmt/96", BasisMarkup},
		{"a.jpg", "image/jpeg", "<head><title>Gone</title>", "fmt/96", BasisMarkup},
		{"a", "", "\xff\xfe<\x00h\x00t\x00m\x00l\x00>\x00", "fmt/96", BasisMarkup},
		{"a.htm", "", fragment, "fmt/96", BasisMarkup},
		{"a.php", "text/html", fragment, "fmt/96", BasisMarkup},
		{"a.js", "text/html", fragment, "fmt/96", BasisMarkup},
		{"a.php", "text/html", "Warning: no table<br />", "fmt/96", BasisMarkup},
		{"a.php", "text/html", "OK", "x-fmt/111", BasisText},
		{"a.txt", "text/plain", fragment, "x-fmt/111", BasisText},
		{"a.php", "application/x-httpd-php", "<?php echo 1;", "x-fmt/169", BasisExtension},
		{"load.php?only=scripts", "text/javascript", script, "x-fmt/423", BasisMIME},
		{"load.php?only=styles", "text/css", "a{}", "x-fmt/224", BasisMIME},
		{"api.jsp", "application/problem+json", "{}", "fmt/817", BasisMIME},
		{"a.css", "application/x-javascript", script, "x-fmt/423", BasisMIME},
		{"a.js", "text/javascript", script, "x-fmt/423", BasisExtension},
		{"a.js", "text/html", script, "x-fmt/423", BasisExtension},
		{"image.php", "image/png", "\x89PNG cut", "UNKNOWN", BasisNone},
		{"feed.php", "application/rss+xml", "<rss><channel/></rss>", "fmt/101", BasisMarkup},
		{"data", "application/xml", "<tides><high/></tides>", "fmt/101", BasisMarkup},
	}
	check := func(t *testing.T, release *Release) {
		matcher := release.NewMatcher(t.TempDir())
		for _, c := range cases {
			got := identify(t, matcher, []byte(c.body), Hint{URL: "http://example.org/" + c.path, MIME: c.mime})
			if answer(got) != c.want || got.Basis != c.basis {
				t.Errorf("%+v: got %+v", c, got)
			}
		}
		if got := identify(t, matcher, []byte(fragment), Hint{Name: "a.php"}); answer(got) != "x-fmt/169" {
			t.Errorf("a file no longer gets siegfried's answer: %+v", got)
		}
	}
	t.Run("starter", func(t *testing.T) { check(t, Starter()) })
	t.Run("V122", func(t *testing.T) { check(t, published(t, "V122")) })
}

func TestContradicts(t *testing.T) {
	for _, c := range []struct {
		declared, puid string
		want           bool
	}{
		{"image/jpeg", "fmt/11", true}, {"image/png", "fmt/471", true}, {"text/html", "fmt/18", true}, {"text/plain", "fmt/4", true},
		{"application/pdf", "fmt/96", true}, {"image/svg+xml", "fmt/96", true}, {"application/msword", "fmt/412", true},
		{"image/jpg", "fmt/43", false}, {"text/html", "fmt/102", false}, {"text/html", "fmt/101", false}, {"text/plain", "fmt/96", false},
		{"application/rss+xml", "fmt/101", false}, {"text/xml", "fmt/92", false}, {"application/zip", "fmt/412", false},
		{"application/octet-stream", "fmt/11", false}, {"", "fmt/11", false}, {"application/x-odd", "fmt/11", false},
		{"application/msword", "fmt/111", false}, {"application/x-font-woff", "fmt/616", false},
	} {
		format, known := Starter().Format(c.puid)
		if got := Contradicts(c.declared, []Format{format}); got != c.want || !known {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func FuzzReadMarkup(f *testing.F) {
	f.Add([]byte("<?xml?><!-- a --><!DOCTYPE svg [<!ENTITY a 'b'>]><svg version='1.1'>"))
	f.Fuzz(func(t *testing.T, head []byte) {
		if m := readMarkup(head); len(m.root)+len(m.attributes)+len(m.doctype) > len(head) {
			t.Errorf("%+v is not in %q", m, head)
		}
	})
}
