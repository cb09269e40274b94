package sip

import (
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"
)

func assign(known map[string]string, rels ...string) map[string]string {
	s := &SIP{}
	for _, rel := range rels {
		s.Containers = append(s.Containers, newContainer("", rel))
	}
	s.AssignNames(known)
	names := map[string]string{}
	for _, c := range s.Containers {
		names[c.Rel] = c.StoredName
	}
	return names
}

func TestStemAndMigrationName(t *testing.T) {
	for name, want := range map[string][2]string{
		"a.b.cz.arc.gz": {"a.b.cz", "a.b.cz.warc.gz"}, "A.ARC": {"A", "A.warc.gz"}, "x.WARC.gz": {"x", "x-migrated.warc.gz"},
		"data": {"data", "data.warc.gz"}, ".arc": {".arc", ".arc.warc.gz"},
	} {
		if got := [2]string{Stem(name), MigrationName(name)}; got != want {
			t.Errorf("%s: got %q", name, got)
		}
	}
}

// Stored names go into identifiers, so the rule must never change. The tags begin the SHA-256 of the path.
func TestFirstNames(t *testing.T) {
	want := map[string]string{
		"a/x.warc.gz": "x.warc.gz", "b/x.warc.gz": "x-28100dab.warc.gz", "y.arc": "y.arc", "y.arc.open": "y-38e2189e.arc",
		"%FF.warc": "%FF.warc", "\xff.warc": "%FF-7065a324.warc", "z.warc.OPEN.invalid": "z.warc", "..open": "..open",
	}
	if got := assign(nil, slices.Sorted(maps.Keys(want))...); !maps.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestNamesStayWithTheirFiles(t *testing.T) {
	known := map[string]string{"a/x.warc": "x.warc", "b/x.warc.open": "x-2.warc", "y.warc.open": "y.warc"}
	for _, c := range []struct{ rels, want []string }{
		{[]string{"a/x.warc", "b/x.warc", "y.warc"}, []string{"x.warc", "x-2.warc", "y.warc"}},
		{[]string{"new/b/x.warc", "old/a/x.warc", "sub/y.warc.open"}, []string{"x-2.warc", "x.warc", "y.warc"}},
		{[]string{"a/x.warc", "b/x.warc", "x.warc", "y.warc", "y.warc.open"}, []string{"x.warc", "x-2.warc", "x-64fc471b.warc", "y-692c08d8.warc", "y.warc"}},
	} {
		names := assign(known, c.rels...)
		for i, rel := range c.rels {
			if names[rel] != c.want[i] {
				t.Errorf("among %q, %s is %s, want %s", c.rels, rel, names[rel], c.want[i])
			}
		}
	}
}

func TestNamesAreUniqueShortAndStableAsAHarvestGrows(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(from ...string) string { return from[random.IntN(len(from))] }
	for range 200 {
		var rels []string
		known := map[string]string{}
		for range 12 {
			rels = append(rels, pick("", "a/", "a/b/")+pick("x", "\xff", "%FF", strings.Repeat("ž", 120), strings.Repeat("\x01", 100))+pick(".arc", ".warc.gz", "")+pick("", ".open"))
			slices.Sort(rels)
			rels = slices.Compact(rels)
			names, seen := assign(known, rels...), map[string]bool{}
			for rel, name := range names {
				longest := max(len(name), len(MigrationName(name)), len(Stem(name)+".formats.jsonl.gz"))
				if earlier, ok := known[rel]; ok && earlier != name || seen[name] || longest > maxName || !utf8.ValidString(name) {
					t.Fatalf("%q is named %q after %q", rel, name, known)
				}
				seen[name] = true
			}
			known = names
		}
	}
}
