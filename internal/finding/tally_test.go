package finding

import (
	"slices"
	"testing"
)

func TestTallyCountsRepeatsAndKeepsTheFirstOffsets(t *testing.T) {
	var tally Tally
	for offset := range int64(8) {
		tally.Add(Warnf("odd", "record %d is odd", offset).In("a.arc").At(offset * 10))
	}
	tally.Add(Errorf("cut", "the file is cut").In("a.arc"))

	got := tally.Findings()
	if len(got) != 2 || !slices.Equal(got[0].Offsets, []int64{0, 10, 20, 30, 40}) {
		t.Fatalf("findings = %+v", got)
	}
	if want := "warning odd: a.arc, offset 0: record 0 is odd (8 times)"; got[0].String() != want {
		t.Errorf("got %q, want %q", got[0], want)
	}
	if first, _ := FirstError(got); first.Code != "cut" {
		t.Errorf("first error = %v", first)
	}
}
