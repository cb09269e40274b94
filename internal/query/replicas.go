package query

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"time"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/internal/units"
	"example.org/ltp/pipeline/report"
)

// Replicas tells how far each replica is behind, and whether it can be reached. It reads no package.
func (q Queries) Replicas(ctx context.Context) ([]report.ReplicaStatus, error) {
	onRecord, err := q.Catalog.Replicas(ctx)
	if err != nil {
		return nil, err
	}
	statuses := []report.ReplicaStatus{}
	named := map[string]bool{}
	for _, setting := range q.Settings.Replicas {
		dir, known := repository.FindReplica(q.Disk.Dir, setting, onRecord)
		named[known.ID] = true
		if fsys.IsSameFolder(dir, q.Disk.Dir) { // a replica has the settings that name it
			continue
		}
		status, err := q.replicaStatus(ctx, dir, known)
		if err != nil {
			return nil, err
		}
		statuses = append(statuses, status)
	}
	for _, known := range onRecord {
		if named[known.ID] || !known.Ready || fsys.IsSameFolder(string(known.Dir), q.Disk.Dir) {
			continue
		}
		status, err := q.replicaStatus(ctx, string(known.Dir), known)
		if err != nil {
			return nil, err
		}
		status.Fault = "the settings no longer name it, so it is not audited"
		statuses = append(statuses, status)
	}
	return statuses, nil
}

func (q Queries) replicaStatus(ctx context.Context, dir string, known catalog.Replica) (report.ReplicaStatus, error) {
	lag, err := q.Catalog.LagOf(ctx, known.ID)
	status := report.ReplicaStatus{Path: safe.Name(dir), Behind: lag.Packages}
	if lag.Packages > 0 && !lag.Since.IsZero() {
		status.LagSeconds = int64(max(q.Now().Sub(lag.Since), 0) / time.Second)
	}
	status.Fault = q.replicaFault(ctx, dir, known)
	return status, err
}

// replicaFault does not wait for a disk that hangs.
func (q Queries) replicaFault(ctx context.Context, dir string, known catalog.Replica) string {
	const patience = 10 * time.Second
	fault, err := fsys.Within(ctx, patience, func() (string, error) {
		opened, err := store.Open(q.FS, filepath.Join(dir, repository.StoreDir))
		switch {
		case err != nil && known.Ready:
			return "", err
		case err == nil && opened.IsSameAs(q.Store):
			return "its store and the repository's are the same files on disk", nil
		}
		err = q.CheckReplica(ctx, dir, known.ID != "")
		if errors.Is(err, repository.ErrNoReplica) {
			return err.Error(), nil
		}
		return "", err
	}, func(string) {})
	if err != nil {
		fault = fmt.Sprintf("it cannot be reached (%v)", err)
	}
	return safe.Name(fault)
}

func (q Queries) replicaConcerns(replicas []report.ReplicaStatus) (concerns []report.Concern) {
	const day = 24 * 60 * 60
	for _, r := range replicas {
		switch {
		case r.Fault != "":
			concerns = append(concerns, report.Concern{
				Kind: report.ConcernReplica, Severity: finding.Error, Title: "The replica " + r.Path + " is out of use",
				Message: fmt.Sprintf("The cause: %s. Correct that, or give the replica up with `ltp replicate --forget DIR`.", r.Fault),
			})
		case r.LagSeconds > int64(q.Settings.ReplicaLagDays)*day:
			concerns = append(concerns, report.Concern{
				Kind: report.ConcernReplica, Severity: finding.Warning, Title: fmt.Sprintf("The replica %s is %s behind", r.Path, units.Age(r.LagSeconds)),
				Message: fmt.Sprintf("It lacks versions of %s. Run `ltp replicate`.", units.Count(r.Behind, "package")),
			})
		}
	}
	return concerns
}
