package finding

const maxOffsets = 5

// Tally collects findings and counts the repeats of a code in a file, so that a container
// with a million oddities costs no more memory than one with a few. The zero value is empty.
type Tally struct {
	findings []Finding
}

// Add records one occurrence. The first message of its kind is the one kept.
func (t *Tally) Add(f Finding) {
	for i := range t.findings {
		first := &t.findings[i]
		if first.Code != f.Code || first.Severity != f.Severity || first.File != f.File {
			continue
		}
		if first.Count == 0 && first.Offset != nil {
			first.Offsets = []int64{*first.Offset}
		}
		first.Count = max(first.Count, 1) + max(f.Count, 1)
		if f.Offset != nil && len(first.Offsets) < maxOffsets {
			first.Offsets = append(first.Offsets, *f.Offset)
		}
		return
	}
	t.findings = append(t.findings, f)
}

// Findings returns what was added, in order of first occurrence.
func (t *Tally) Findings() []Finding { return t.findings }
