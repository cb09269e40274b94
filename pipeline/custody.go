package pipeline

import (
	"context"
	"errors"
	"path/filepath"
	"slices"
	"time"

	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/pipeline/internal/custody"
	"example.org/ltp/pipeline/internal/ledger"
)

// AuditOptions select what to audit. By default it is what is due: every package that is not FixityValidated.
type AuditOptions struct {
	// All also takes the packages that are not due.
	All     bool
	Harvest string
	// For is the time after which no further package is begun; 0 means no limit.
	For time.Duration
}

// Audit reads packages in every copy, the earliest deadline first, and records the results. It also
// looks for packages that a copy lacks or the catalog does not know, whether they are due or not.
//
// Damage is no error. A replica that cannot be reached is one: the other copies are still read,
// but no package counts as validated. The report is valid even if an error is returned.
func (a *Archive) Audit(ctx context.Context, options AuditOptions) (AuditReport, error) {
	report, err := a.custodyJob().Audit(ctx, custody.AuditOptions(options))
	return report, a.disk.Explain(err)
}

// ReplicateOptions adjust Replicate.
type ReplicateOptions struct {
	// Afresh names replicas whose disk was replaced, and which may therefore be empty.
	Afresh []string
	// Forget names replicas that have left the settings for good. Their files stay as they are.
	Forget []string
}

// Replicate brings each replica of the settings up to date. Neither a replica that fails nor a
// damaged package stops the others. The report is valid even if an error is returned.
func (a *Archive) Replicate(ctx context.Context, options ReplicateOptions) (ReplicateReport, error) {
	return a.custodyJob().Replicate(ctx, custody.ReplicateOptions(options))
}

// RepairOptions select what to examine. By default it is the packages that failed their last
// audit, and those that a copy lacks.
type RepairOptions struct {
	// Packages are named by ID, the beginning of that, or name.
	Packages []string
	// All reads the whole archive.
	All bool
	// From names folders or files outside the archive. Any file there with the right digests serves as a source.
	From []string
	// AcceptLoss gives up what no copy has: the last versions of a package, and damaged lines of the journal.
	AcceptLoss bool
}

// Repair restores damaged and missing files from any copy that has them right, and keeps the bad
// ones in each copy's folder "damaged". Every package that it examines counts as audited. What has
// no good copy stays as it is, which is no error. The report is valid even if an error is returned.
func (a *Archive) Repair(ctx context.Context, options RepairOptions) (RepairReport, error) {
	report, err := a.custodyJob().Repair(ctx, custody.RepairOptions(options))
	if report.Examined > 0 || err == nil {
		var repaired []string
		for _, damage := range report.Repaired {
			repaired = append(repaired, damage.ID)
		}
		err = errors.Join(err, a.ingestJob().AfterRepair(context.WithoutCancel(ctx), slices.Compact(repaired)))
	}
	return report, err
}

// RebuildOptions adjust Rebuild.
type RebuildOptions struct {
	// Force goes ahead although other processes seem to be at work in the repository,
	// or the folder of which this one is a copy uses the database.
	Force bool
}

// Rebuild makes the catalog again from the journal and the store, in the database that the options
// or the settings name. Whatever catalog is there is discarded, so the repository need not be fit to open.
func Rebuild(ctx context.Context, options Options, rebuild RebuildOptions) (report RebuildReport, err error) {
	options = options.withDefaults()
	dir, err := filepath.Abs(options.Dir)
	if err != nil {
		return report, err
	}
	settings, err := options.settings()
	if err != nil {
		return report, err
	}
	if !rebuild.Force {
		if err := ledger.CheckIdle(dir); err != nil {
			return report, err
		}
	}
	if err := repository.ClearCatalog(ctx, options.fs, dir, settings, rebuild.Force); err != nil {
		return report, err
	}
	a, err := open(ctx, options)
	if err != nil {
		return report, err
	}
	defer func() { err = errors.Join(err, a.Close()) }()
	report, err = a.ledger.Rebuild(ctx, a.progress, a.Queries().Schedule())
	if err != nil {
		return report, err
	}
	return report, a.custodyJob().RecheckRoots(ctx)
}
