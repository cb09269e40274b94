package pronom

import (
	"fmt"
	"strings"
	"testing"
)

func TestDiff(t *testing.T) {
	const common = "fmt/1 Same\nstart 01\nfmt/2 Outranked\nstart 02\nx-fmt/263 ZIP\nstart 'PK'\n"
	older := fromNotation(t, common+`
		fmt/3 Old name
		  start (03|04) and end 05
		  start 06
		fmt/9 A | | a | a/a
		  start 07
		fmt/10 B
		  start 08 {1} 09
		fmt/11 Gone
		  start 0A`)
	newer := fromNotation(t, common+`
		fmt/3 New name, and another order
		  start 06
		  end 05 and start (04|03)
		fmt/9 A | | a b | a/b
		  start 07
		  over fmt/2
		fmt/10 B
		  start 08 {1-2} 09
		fmt/12 New
		  zip a`)
	changes := Diff(older, newer)
	var got []string
	for _, list := range [][]Change{changes.New, changes.Changed, changes.Withdrawn} {
		for _, c := range list {
			got = append(got, fmt.Sprint(c.PUID, c.Aspects, c.Displaces))
		}
		got = append(got, "|")
	}
	want := "fmt/12[] [x-fmt/263] | fmt/9[priority extension mime] [fmt/2] fmt/10[signature] [] | fmt/11[] [] |"
	if strings.Join(got, " ") != want {
		t.Errorf("got  %s\nwant %s", strings.Join(got, " "), want)
	}
	for puid, want := range map[string]bool{"fmt/1": false, "fmt/3": false, "fmt/2": true, "fmt/10": true, "fmt/11": true, "x-fmt/263": true} {
		if changes.Affects([]string{"fmt/1", puid}, BasisByte) != want {
			t.Errorf("Affects(%s) is not %t", puid, want)
		}
	}
	if !changes.Affects(nil, BasisNone) || !changes.Affects([]string{"fmt/1"}, BasisExtension) || Diff(older, older).Affects(nil, BasisNone) {
		t.Error("weak results must be affected by any change, and only by a change")
	}
}

func TestAffectsFindsWhatMovesInTheCorpus(t *testing.T) {
	all := corpusPayloads(t)
	for _, s := range samples(t, "real") {
		all = append(all, payload{hint: Hint{Name: s.name}, body: s.content})
	}
	releases := []*Release{published(t, "V45"), published(t, "V88"), published(t, "V118"), published(t, "V122")}
	for _, pair := range [][2]*Release{{releases[0], releases[1]}, {releases[0], releases[2]}, {releases[1], releases[2]}, {releases[2], releases[3]}, {Starter(), releases[2]}} {
		changes, older, newer := Diff(pair[0], pair[1]), pair[0].NewMatcher(t.TempDir()), pair[1].NewMatcher(t.TempDir())
		var affected, moved int
		for _, p := range all {
			before, after := identify(t, older, p.body, p.hint), identify(t, newer, p.body, p.hint)
			if answer(before) != answer(after) {
				moved++
			}
			if changes.Affects(before.PUIDs, before.Basis) {
				affected++
			} else if answer(before) != answer(after) {
				t.Errorf("%s to %s misses %v: %s to %s", pair[0].info.Name, pair[1].info.Name, p.hint, answer(before), answer(after))
			}
		}
		t.Logf("%s to %s: %d of %d affected, %d moved", pair[0].info.Name, pair[1].info.Name, affected, len(all), moved)
	}
}
