package pipeline

import (
	"context"
	"time"

	"example.org/ltp/pipeline/internal/custody"
	"example.org/ltp/pipeline/internal/revise"
	"example.org/ltp/pipeline/internal/worker"
)

// WorkerOptions adjust a worker. Options.Workers and Options.ReadLimit set its load.
type WorkerOptions struct {
	// Window gives the local hours in which jobs are started, such as "22:00-06:00"; empty means all.
	Window string
	// UntilIdle ends the work when no job is left.
	UntilIdle bool
	// Grace is how long running jobs may go on after the context ends; 5 seconds if zero.
	Grace time.Duration
	// BackOff is the wait after a first failure, and a sixth of that after a second; 5 seconds if zero.
	BackOff time.Duration
}

// Check reports what is wrong with the options.
func (o WorkerOptions) Check() error { return worker.Options(o).Check() }

// Work does queued jobs until the context ends, and then returns nil. It outlasts a full disk and
// an outage of the database. With UntilIdle it returns when nothing is left; the error then has the
// cause Content if anything in the archive waits for a person. An Archive runs one Work at a time.
func (a *Archive) Work(ctx context.Context, options WorkerOptions) error {
	return a.workerSite().Work(ctx, worker.Options(options))
}

// QueueSweep leaves a re-identification to the workers, who use the release that is in use by then.
// It returns the number of packages that were not in the queue yet.
func (a *Archive) QueueSweep(ctx context.Context, options SweepOptions) (queued int, err error) {
	return a.workerSite().QueueSweep(ctx, revise.SweepOptions(options))
}

// QueueAudit leaves an audit to the workers. It returns the number of packages that were not in the queue yet.
func (a *Archive) QueueAudit(ctx context.Context, options AuditOptions) (queued int, err error) {
	return a.workerSite().QueueAudit(ctx, custody.AuditOptions(options))
}

// ReleaseHost takes a person's word that ltp's processes on a host are dead. It queues their containers
// again and clears their staging folders. A worker that is alive after all stores nothing
// in part, and stops. Processes that can be seen to run on this host are left alone.
func (a *Archive) ReleaseHost(ctx context.Context, host string) (released Released, err error) {
	return a.workerSite().ClearHost(ctx, host)
}
