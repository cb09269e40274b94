package queue

import (
	"context"
	"encoding/json"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/rivertype"
)

// Kind says what a job does.
type Kind string

// Lane names a line of jobs that is served apart from the others.
type Lane string

// Job is one piece of work. Of unfinished jobs with one Kind and Subject, the queue holds one.
type Job struct {
	Kind    Kind
	Subject string
	// Rank orders the jobs of a lane: the lowest goes first, and equals in the order they were added.
	Rank int
}

// arguments is a Job as River stores it.
type arguments struct {
	kind    Kind
	Subject string `json:"subject" river:"unique"`
	Rank    int    `json:"rank"`
}

func (a arguments) Kind() string { return string(a.kind) }

const unfinished = `state IN ('available', 'running', 'retryable', 'scheduled')`

func unfinishedStates() []rivertype.JobState {
	return []rivertype.JobState{
		rivertype.JobStateAvailable, rivertype.JobStatePending, rivertype.JobStateRunning,
		rivertype.JobStateRetryable, rivertype.JobStateScheduled,
	}
}

// Add puts jobs into a lane, and returns how many of them were not there yet.
func (q *Queue) Add(ctx context.Context, lane Lane, jobs []Job) (added int, err error) {
	for batch := range slices.Chunk(jobs, 500) { // short transactions let other writers in
		params := make([]river.InsertManyParams, len(batch))
		for i, job := range batch {
			params[i] = river.InsertManyParams{
				Args: arguments{kind: job.Kind, Subject: job.Subject, Rank: job.Rank},
				InsertOpts: &river.InsertOpts{
					Queue: string(lane), Priority: 2, MaxAttempts: math.MaxInt16,
					// River has four priorities, and within one goes by time. So a rank is a moment long past.
					ScheduledAt: time.Unix(int64(job.Rank), 0),
					// By default a finished job would count as a duplicate too.
					UniqueOpts: river.UniqueOpts{ByArgs: true, ByState: unfinishedStates()},
				},
			}
		}
		results, err := q.client.InsertMany(ctx, params)
		if err != nil {
			return added, failure(err)
		}
		for _, result := range results {
			if !result.UniqueSkippedAsDuplicate {
				added++
			}
		}
	}
	return added, nil
}

// makeAvailable spares a new job the state "scheduled", which River gives it for having a time at all.
func makeAvailable(_ context.Context, params *rivertype.JobInsertParams) error {
	params.State = rivertype.JobStateAvailable
	return nil
}

// Entry is an unfinished job.
type Entry struct {
	Job
	// Failures counts the runs that ended with an error.
	Failures int
	// Ready says that it is not running, and not waiting out a failure.
	Ready bool

	id      int64
	running bool
}

func entryOf(row *rivertype.JobRow) Entry {
	var args arguments
	_ = json.Unmarshal(row.EncodedArgs, &args) // a job that makes no sense has no subject, and is dropped
	running := row.State == rivertype.JobStateRunning
	return Entry{
		Job: Job{Kind: Kind(row.Kind), Subject: args.Subject, Rank: args.Rank}, Failures: len(row.Errors),
		Ready: !running && !row.ScheduledAt.After(time.Now()), id: row.ID, running: running,
	}
}

const longestList = 10_000 // River's limit

// Arrange makes a lane hold the jobs that choose returns, and no others that wait. It suits a short
// lane that is filled from a record kept elsewhere. It reports whether a job is ready to be taken.
func (q *Queue) Arrange(ctx context.Context, lane Lane, choose func(present []Entry) ([]Job, error)) (ready bool, err error) {
	list, err := q.client.JobList(ctx, river.NewJobListParams().Queues(string(lane)).States(unfinishedStates()...).First(longestList))
	if err != nil {
		return false, failure(err)
	}
	present := make([]Entry, len(list.Jobs))
	for i, row := range list.Jobs {
		present[i] = entryOf(row)
	}
	wanted, err := choose(present)
	if err != nil {
		return false, err
	}
	missing := make(map[Job]bool, len(wanted))
	for _, job := range wanted {
		missing[job] = true
	}
	var unwanted, failed []int64
	for _, entry := range present {
		if missing[entry.Job] {
			ready = ready || entry.Ready
			delete(missing, entry.Job)
			if entry.Failures > 0 && !entry.running {
				failed = append(failed, entry.id)
			}
		} else if !entry.running {
			unwanted = append(unwanted, entry.id)
		}
	}
	if len(unwanted) > 0 {
		if err := q.exec(ctx, `DELETE FROM river_job WHERE state <> 'running' AND id IN `+idList(unwanted)); err != nil {
			return false, err
		}
	}
	if len(failed) > 0 {
		// The time of the next try has replaced their rank, which would put them behind every later job.
		if err := q.exec(ctx, `UPDATE river_job SET priority = 1 WHERE priority > 1 AND id IN `+idList(failed)); err != nil {
			return false, err
		}
	}
	added, err := q.Add(ctx, lane, slices.DeleteFunc(wanted, func(job Job) bool { return !missing[job] }))
	return ready || added > 0, err
}

func idList(ids []int64) string {
	texts := make([]string, len(ids))
	for i, id := range ids {
		texts[i] = strconv.FormatInt(id, 10)
	}
	return "(" + strings.Join(texts, ", ") + ")"
}

// Holds reports whether a lane has an unfinished job.
func (q *Queue) Holds(ctx context.Context, lane Lane) (holds bool, err error) {
	err = q.db.QueryRowContext(ctx, `SELECT EXISTS (SELECT 1 FROM river_job WHERE `+unfinished+` AND queue = $1)`, string(lane)).Scan(&holds)
	return holds, failure(err)
}
