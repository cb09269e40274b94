package jobcode

import "example.org/ltp/internal/finding"

const (
	// Recognised means: the folder has the containers of a stored harvest, under another folder name. It is taken for that harvest, which keeps its identifier. Nothing needs doing.
	Recognised finding.Code = "harvest-recognised"
	// StoredElsewhere means: another harvest already holds the same bytes. The container is stored again; check that both harvests are wanted.
	StoredElsewhere finding.Code = "stored-in-another-harvest"
)
