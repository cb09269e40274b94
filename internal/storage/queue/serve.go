package queue

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/rivertype"
)

// ErrLater from a handler puts the job back at the end of its lane with no failure counted.
var ErrLater = errors.New("queue: the job was put off")

// Run is a job that a worker has taken.
type Run struct {
	Job
	// Failures counts the earlier runs that ended with an error.
	Failures int
	// Orphaned says that an earlier run never ended, as when its worker died.
	Orphaned bool
}

// Service says how a worker serves a lane.
type Service struct {
	Lane Lane
	// Worker names the process, and Slots is how many jobs it takes at once.
	Worker string
	Slots  int
	// Kinds lists the jobs that Handle knows. Others are left to a later version of ltp.
	Kinds []Kind
	// Handle does a job, for as long as it takes. After an error the job is run again.
	Handle func(Run) error
	// BackOff returns the wait after a job's nth failure.
	BackOff func(failures int) time.Duration
}

// Serve takes jobs until the context ends. The channel is closed when the last of them is done.
func (q *Queue) Serve(ctx context.Context, service Service) (done <-chan struct{}, err error) {
	workers := river.NewWorkers()
	for _, kind := range service.Kinds {
		river.AddWorkerArgs(workers, arguments{kind: kind}, &worker{service: service, activeJobs: &q.activeJobs})
	}
	client, err := q.newClient(&river.Config{
		ID: clientID(service.Worker), Workers: workers, FetchOnlyKnownKinds: true,
		Queues:                 map[string]river.QueueConfig{string(service.Lane): {MaxWorkers: min(service.Slots, river.QueueNumWorkersMax)}},
		JobTimeout:             -1, // the default is one minute
		LeaderElectionDisabled: true, PollOnly: true,
		// The default would allow ten fetches a second, however short the jobs.
		FetchCooldown: river.FetchCooldownMin, FetchPollInterval: 100 * time.Millisecond,
	})
	if err == nil {
		err = client.Start(ctx)
	}
	if err != nil {
		return nil, failure(err)
	}
	return client.Stopped(), nil
}

// clientID shortens a worker's name to the length that River allows.
func clientID(worker string) string {
	sum := sha256.Sum256([]byte(worker))
	return hex.EncodeToString(sum[:12])
}

type worker struct {
	river.WorkerDefaults[arguments]
	service    Service
	activeJobs *activeJobs
}

func (w *worker) Work(_ context.Context, job *river.Job[arguments]) error {
	defer w.activeJobs.start(job.ID)()
	entry := entryOf(job.JobRow)
	err := w.service.Handle(Run{Job: entry.Job, Failures: entry.Failures, Orphaned: job.Attempt > entry.Failures+1})
	if errors.Is(err, ErrLater) {
		return river.JobSnooze(0)
	}
	return err
}

func (w *worker) NextRetry(job *river.Job[arguments]) time.Time {
	// River replaces a time that has passed by its own back-off.
	return time.Now().Add(max(w.service.BackOff(len(job.Errors)+1), 50*time.Millisecond))
}

// activeJobs knows the jobs that this process is working on.
type activeJobs struct {
	lock    sync.Mutex
	working map[int64]bool
	// idleSince tells since when a job has been marked as this process's without being worked on.
	idleSince map[int64]time.Time
}

func (h *activeJobs) start(id int64) (finish func()) {
	h.lock.Lock()
	defer h.lock.Unlock()
	if h.working == nil {
		h.working = map[int64]bool{}
	}
	h.working[id] = true
	delete(h.idleSince, id)
	return func() {
		h.lock.Lock()
		defer h.lock.Unlock()
		delete(h.working, id)
	}
}

// lost returns those of the jobs marked as this process's whose start or end the database missed.
func (h *activeJobs) lost(marked []int64, now time.Time) (lost []int64) {
	const gracePeriod = 3 * time.Second // River reports ends in batches
	h.lock.Lock()
	defer h.lock.Unlock()
	idleSince := map[int64]time.Time{}
	for _, id := range marked {
		switch since, known := h.idleSince[id]; {
		case h.working[id]:
		case !known:
			idleSince[id] = now
		case now.Sub(since) < gracePeriod:
			idleSince[id] = since
		default:
			lost = append(lost, id)
		}
	}
	h.idleSince = idleSince
	return lost
}

// Tend clears finished jobs, lets failed ones return, and takes back those that nobody works on:
// the jobs of workers that living does not list, and those that this worker lost in an outage.
func (q *Queue) Tend(ctx context.Context, worker string, living func() ([]string, error)) error {
	// Jobs first: a worker is listed before it takes one.
	running, err := q.client.JobList(ctx, river.NewJobListParams().States(rivertype.JobStateRunning).First(longestList))
	if err != nil {
		return failure(err)
	}
	names, err := living()
	if err != nil {
		return err
	}
	var own, orphans []int64
	for _, job := range running.Jobs {
		isHolder := func(name string) bool {
			return len(job.AttemptedBy) > 0 && job.AttemptedBy[len(job.AttemptedBy)-1] == clientID(name)
		}
		if isHolder(worker) {
			own = append(own, job.ID)
		} else if !slices.ContainsFunc(names, isHolder) {
			orphans = append(orphans, job.ID)
		}
	}
	orphans = append(orphans, q.activeJobs.lost(own, time.Now())...)
	if len(orphans) > 0 {
		// One that is orphaned again may be what kills its workers, and must not stand before the others.
		if err := q.exec(ctx, `UPDATE river_job SET state = 'available', priority = CASE WHEN attempt > 1 THEN 3 ELSE priority END
			WHERE state = 'running' AND id IN `+idList(orphans)); err != nil {
			return err
		}
	}
	// A job is not taken before its time, whatever its state.
	if err := q.exec(ctx, `UPDATE river_job SET state = 'available' WHERE state IN ('retryable', 'scheduled')`); err != nil {
		return err
	}
	// Nobody listens, since workers poll. Only an elected leader would clear these.
	if err := q.exec(ctx, `DELETE FROM river_notification`); err != nil {
		return err
	}
	return q.exec(ctx, `DELETE FROM river_job WHERE state IN ('completed', 'cancelled', 'discarded')`)
}
