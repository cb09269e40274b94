package pronom

import (
	"fmt"
	"slices"
)

// Keys spell out what a signature asks for, free of the IDs and the order in its file.

func containerKeys(format *formatRules) (keys []string) {
	for _, sig := range format.containers {
		var entries []string
		for _, e := range sig.entries {
			entries = append(entries, fmt.Sprint(e.path, sortedSet(signatureKeys(e.signatures))))
		}
		keys = append(keys, fmt.Sprint(sig.kind, sortedSet(entries)))
	}
	return keys
}

func signatureKeys(signatures []signature) (keys []string) {
	for _, sig := range signatures {
		var sequences []string
		for _, s := range sig {
			sequences = append(sequences, s.key())
		}
		keys = append(keys, fmt.Sprint(sortedSet(sequences)))
	}
	return keys
}

func (s *sequence) key() string {
	key := fmt.Append(nil, s.start, s.end, s.pointer)
	for _, c := range s.chains {
		key = fmt.Append(key, "*", c.skip)
		for _, st := range c.steps {
			var choices []string
			for _, p := range st.choices {
				choices = append(choices, p.key())
			}
			key = fmt.Appendf(key, "%v%q", st.gap, sortedSet(choices))
		}
	}
	return string(key)
}

// key is equal for patterns that are written alike.
func (p *pattern) key() string {
	if len(p.tests) == 0 {
		return "=" + string(p.value)
	}
	return fmt.Sprintf("%x %v", p.value, p.tests)
}

func sortedSet(words []string) []string { return slices.Compact(slices.Sorted(slices.Values(words))) }
