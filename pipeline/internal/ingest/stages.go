package ingest

import (
	"context"

	"example.org/ltp/internal/storage/journal"
)

// runHarvest takes a planned harvest through its stages, in this process. Each container gets one
// attempt. A worker runs the same three stages, each as a job of the queue.
func (j Job) runHarvest(ctx context.Context, id string) (processed map[string]bool, err error) {
	if err := j.OpenHarvest(ctx, id); err != nil {
		return nil, err
	}
	processed = map[string]bool{}
	// Another run of the same harvest may queue containers again.
	for {
		if err := j.processPending(ctx, id, processed); err != nil {
			return processed, err
		}
		if done, err := j.CloseHarvest(ctx, id); err != nil || done {
			return processed, err
		}
	}
}

// run takes a container through its stages. A stage that changes the container's state is the last.
// The command and the worker both come here through Process.
func (a *attempt) run(ctx context.Context) error {
	defer a.close()
	for _, stage := range []func(context.Context) error{
		a.open,             // open.go: open the source, and any package of that name
		a.compare,          // compare.go: are these bytes stored already?
		a.scan,             // scan.go: the one read, which copies, checks, migrates, indexes and identifies
		a.compareWithLost,  // lost.go: if the package is lost, are these the bytes that it held?
		a.warnOfDuplicates, // duplicates.go: does another harvest hold these bytes?
		a.judge,            // judge.go: may it be stored, or does it need a person?
		a.assemble,         // assemble.go: describe it in MODS and PREMIS
		a.validate,         // validate.go: check the finished package, and read it back from the disk
		a.commit,           // commit.go: move it into the store
	} {
		if err := stage(ctx); err != nil || a.State != journal.Running {
			return err
		}
	}
	return nil
}
