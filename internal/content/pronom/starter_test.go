package pronom

import (
	"slices"
	"strings"
	"testing"
)

func TestStarterKnowsTheArchiveFormats(t *testing.T) {
	record := "\r\nWARC-Type: warcinfo\r\nContent-Length: 0\r\n\r\n\r\n\r\n"
	arcLine := "filedesc://a.arc 0.0.0.0 20120101000000 text/plain 76\n"
	arcFields := " InternetArchive\nURL IP-address Archive-date Content-type Archive-length\n\n"
	cases := []struct{ content, want string }{
		{"\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\x03", "x-fmt/266"},
		{arcLine + "1 0" + arcFields, "x-fmt/219"},
		{arcLine + "1 1" + arcFields, "fmt/410"},
		{"WARC/0.17" + record, "fmt/289"},
		{"WARC/0.18" + record, "fmt/289"},
		{"WARC/1.0" + record, "fmt/1355"},
		{"WARC/1.1" + record, "fmt/1281"},
		{" CDX N b a m s k r M S V g\n", "fmt/869"},
	}
	check := func(t *testing.T, release *Release) {
		for _, c := range cases {
			if got := identify(t, release.NewMatcher(""), []byte(c.content), Hint{}); answer(got) != c.want {
				t.Errorf("%.20q: got %+v, want %s", c.content, got, c.want)
			}
		}
	}
	check(t, Starter())
	t.Run("V118", func(t *testing.T) { check(t, published(t, "V118")) })
}

func TestStarterIsConsistent(t *testing.T) {
	starter := Starter()
	if len(starter.formats) != starter.FormatCount() {
		t.Error("a PUID is listed twice")
	}
	for _, format := range starter.formats {
		for _, puid := range format.outranks {
			if _, known := starter.Format(puid); !known {
				t.Errorf("%s outranks %s, which is not listed", format.PUID, puid)
			}
		}
	}
	if info := starter.Info(); info.Name != "starter" || len(info.Digest) != 64 || !strings.Contains(info.Description, "not a PRONOM release") {
		t.Errorf("Info() = %+v", info)
	}
}

func TestStarterUsesPUIDsAsTheRegistryDoes(t *testing.T) {
	registry := published(t, "V118")
	for _, ours := range Starter().formats {
		theirs := registry.byPUID[ours.PUID]
		if theirs == nil {
			t.Fatalf("%s is not in V118", ours.PUID)
		}
		if ours.Name != theirs.Name || ours.Version != theirs.Version || ours.hasSignature() != theirs.hasSignature() {
			t.Errorf("ours is %+v (signature: %t), V118 has %+v", ours.Format, ours.hasSignature(), theirs.Format)
		}
		for _, word := range slices.Concat(ours.Extensions, ours.MIMETypes) {
			if !slices.Contains(slices.Concat(theirs.Extensions, theirs.MIMETypes), word) {
				t.Errorf("%s: V118 does not list %s", ours.PUID, word)
			}
		}
	}
}

// docs/formats.md gives the figure that this test logs.
func TestStarterAgreementOnRealFiles(t *testing.T) {
	starter, registry := Starter().NewMatcher(t.TempDir()), published(t, "V118").NewMatcher(t.TempDir())
	all, same := samples(t, "real"), 0
	for _, s := range all {
		hint := Hint{Name: s.name}
		if got, want := answer(identify(t, starter, s.content, hint)), answer(identify(t, registry, s.content, hint)); got == want {
			same++
		} else {
			t.Logf("%s: %s, V118 gives %s", s.name, got, want)
		}
	}
	t.Logf("the same answer for %d of %d files", same, len(all))
	if same*100 < len(all)*95 {
		t.Error("agreement is below 95%")
	}
}

func TestNotationErrorsNameTheLine(t *testing.T) {
	for text, want := range map[string]string{
		"start 00":               "line 1: a rule stands before",
		"fmt/1 A\n start $none":  "line 2: $none is not defined",
		"fmt/1 A\n middle 00":    `line 2: unknown keyword "middle"`,
		"fmt/1 A\n zip a: any 0": "line 2: pattern",
	} {
		if _, err := parseNotation(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}
