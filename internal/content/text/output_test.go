package text

import (
	"math/rand/v2"
	"regexp"
	"testing"
)

func TestOrdinaryPrefixIsWhatAPatternFinds(t *testing.T) {
	ordinary := regexp.MustCompile(`^([!-~]( ?[!-~])*)?`)
	random := rand.New(rand.NewPCG(1, 1))
	for range 50_000 {
		text := make([]byte, 1+random.IntN(30))
		for i := range text {
			if text[i] = "ab!~0 "[random.IntN(6)]; random.IntN(20) == 0 {
				text[i] = byte(random.Uint32())
			}
		}
		if got, want := ordinaryPrefix(text), len(ordinary.Find(text)); got != want {
			t.Fatalf("%q: got %d, want %d", text, got, want)
		}
	}
}
