package ingest

import "context"

// validate writes METS, the .md5 list and info.xml, checks the package with package validate, syncs
// it in staging, and reads every new file back from the disk.
func (a *attempt) validate(ctx context.Context) error {
	if err := a.draft.Validate(ctx); err != nil {
		return err
	}
	return a.draft.Seal(ctx, "Ingest")
}
