package revise

import (
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"example.org/ltp/pipeline/internal/aip"
)

func pairingOf(old []aip.PayloadFormat) *pairing {
	return newPairing(func(yield func(aip.PayloadFormat, error) bool) {
		for _, line := range old {
			if !yield(line, nil) {
				return
			}
		}
	})
}

func TestAPayloadInSegmentsFindsItsEarlierLine(t *testing.T) {
	old := []aip.PayloadFormat{{URL: "segmented", Offset: new(int64(1))}, {URL: "between", Offset: new(int64(2))}}
	p := pairingOf(old)
	defer p.stop()
	for _, payload := range slices.Backward(old) {
		if partner, found, err := p.partnerOf(payload); !found || err != nil || partner.URL != payload.URL {
			t.Errorf("%s has the partner %+v (%v)", payload.URL, partner, err)
		}
	}
	if err := p.finish(); err != nil || p.added+p.dropped != 0 {
		t.Errorf("%d added and %d dropped (%v)", p.added, p.dropped, err)
	}
}

func TestPayloadsArePairedByOffsetAndURL(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		withOffsets := rapid.Bool().Draw(t, "with offsets")
		var old, current []aip.PayloadFormat
		inBoth := map[string]bool{}
		for i, lists := range rapid.SliceOf(rapid.SampledFrom([]string{"old", "new", "both"})).Draw(t, "payloads") {
			payload := aip.PayloadFormat{URL: fmt.Sprint("http://example.org/", i), Size: int64(i)}
			if withOffsets {
				payload.Offset = new(int64(100 * i))
			}
			if lists != "new" {
				old = append(old, payload)
			}
			if lists != "old" {
				current = append(current, payload)
			}
			inBoth[payload.URL] = lists == "both"
		}
		p := pairingOf(old)
		defer p.stop()
		paired := 0
		for _, payload := range current {
			partner, found, err := p.partnerOf(payload)
			if err != nil || found != inBoth[payload.URL] || found && partner.Size != payload.Size {
				t.Fatalf("%s has the partner %+v (%v, %v)", payload.URL, partner, found, err)
			}
			if found {
				paired++
			}
		}
		if err := p.finish(); err != nil || int(p.added) != len(current)-paired || int(p.dropped) != len(old)-paired {
			t.Errorf("%d added and %d dropped (%v)", p.added, p.dropped, err)
		}
	})
}
