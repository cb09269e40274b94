package pipeline_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"example.org/ltp/pipeline"
)

// This example stores a sample harvest in a new repository, and then audits it.
func Example() {
	dir, err := os.MkdirTemp("", "ltp-repo-")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	if err := storeAndAudit(context.Background(), dir, "../fixtures/warc-harvest"); err != nil {
		fmt.Println(err)
	}
	// Output:
	// example-library.warc.gz is stored
	// needs a person: false
	// 2 packages checked, 0 damaged files
}

func storeAndAudit(ctx context.Context, repository, harvest string) error {
	archive, err := pipeline.Open(ctx, pipeline.Options{Dir: repository, Create: true})
	if err != nil {
		return err
	}
	defer archive.Close()

	// Bad content is not an error. The report tells which containers are held.
	report, err := archive.Ingest(ctx, pipeline.IngestOptions{}, harvest)
	if err != nil {
		return err
	}
	for _, container := range report.Harvests[0].Containers {
		fmt.Println(container.File, "is", container.State)
	}
	fmt.Println("needs a person:", report.NeedsPerson())

	audit, err := archive.Audit(ctx, pipeline.AuditOptions{All: true})
	if err != nil {
		return err
	}
	fmt.Printf("%d packages checked, %d damaged files\n", audit.Checked, len(audit.Failed))
	return nil
}
