package console

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"example.org/ltp/internal/units"
	"example.org/ltp/pipeline"
)

// receipt answers every request for work.
type receipt struct {
	// Count is the number of containers or packages that the request was about.
	Count int `json:"count"`
	// Pending says that the request is still being looked at, and Count is not known yet.
	Pending bool `json:"pending"`
	// Page is where to watch the work: in the console, and as JSON after /api/v1.
	Page string `json:"page"`
}

const noticeParameter = "done"

func (r receipt) notice(action string) string {
	switch {
	case r.Pending:
		return "pending"
	case r.Count == 0:
		return "nothing"
	}
	return action
}

func noticeText(notice string) string {
	return map[string]string{
		"pending":    "The request is being looked at, which takes a while. Should it fail, the overview will say why.",
		"nothing":    "There was nothing new to queue.",
		"decide":     "The decision is on record.",
		"submit":     "The harvest was submitted.",
		"audit":      "The audit was queued.",
		"reidentify": "The sweep was queued.",
	}[notice]
}

// decisionRequest names containers, or selects among those that are held or have failed.
type decisionRequest struct {
	Action pipeline.Action `json:"action"`
	// Containers are named by ID, path or file name.
	Containers []string `json:"containers,omitempty"`
	// State and Code select the containers of one cause; State alone, all that are in it.
	State  pipeline.State `json:"state,omitempty"`
	Code   string         `json:"code,omitempty"`
	Reason string         `json:"reason,omitempty"`
	By     string         `json:"by,omitempty"`
}

func (decisionRequest) fromForm(form url.Values) decisionRequest {
	state, code, _ := strings.Cut(form.Get("cause"), " ")
	return decisionRequest{
		Action: pipeline.Action(form.Get("action")), Containers: form["container"], State: pipeline.State(state), Code: code,
		Reason: form.Get("reason"), By: form.Get("by"),
	}
}

// decisionForm is what the template of that form needs.
type decisionForm struct {
	Harvest, Field, Value, Suffix string
	Actions                       []pipeline.Action
}

func newDecisionForm(harvest, field, value string, actions []pipeline.Action, containers int) decisionForm {
	form := decisionForm{Harvest: harvest, Field: field, Value: value, Actions: actions}
	if containers > 1 {
		form.Suffix = " all " + units.Number(containers)
	}
	return form
}

func (d decisionRequest) check() error {
	const longestReason, longestName = 2000, 200
	switch selects := d.State == pipeline.Held || d.State == pipeline.Failed; {
	case (d.Action == pipeline.Skip || d.Action == pipeline.Accept) && strings.TrimSpace(d.Reason) == "":
		return refusal(http.StatusBadRequest, "To %s needs a reason, which goes on record with the package.", d.Action)
	case len([]rune(d.Reason)) > longestReason || len([]rune(d.By)) > longestName:
		return refusal(http.StatusBadRequest, "A reason holds %d characters at most, and a name %d.", longestReason, longestName)
	case len(d.Containers) == 0 && !selects, len(d.Containers) > 0 && (d.State != "" || d.Code != ""):
		return refusal(http.StatusBadRequest, "Name the containers, or else give the state held or failed, with or without a code.")
	}
	return nil
}

func (s *Server) decide(ctx context.Context, id string, request decisionRequest) (receipt, error) {
	if err := request.check(); err != nil {
		return receipt{}, err
	}
	harvest, err := s.catalog.ResolveHarvest(ctx, id)
	if err != nil {
		return receipt{}, err
	}
	// The server's own user, who is the default elsewhere, has decided nothing.
	decision := pipeline.Decision{
		Action: request.Action, Harvest: harvest.ID, Files: request.Containers, Reason: request.Reason, By: cmp.Or(strings.TrimSpace(request.By), "console"),
	}
	page := link("harvests", harvest.ID)
	if request.State != "" {
		// Decision.Code would also take containers whose first error is another, which the page counts apart.
		decision.Files, err = s.withCause(ctx, harvest.ID, request.State, request.Code)
		if err != nil || len(decision.Files) == 0 {
			return receipt{Page: page}, err
		}
	}
	return s.requests.run(fmt.Sprintf("decide %q %q", harvest.ID, request), "A decision on "+harvest.Name, page, func(ctx context.Context) (receipt, error) {
		report, err := s.archive.QueueDecision(ctx, decision)
		if err != nil {
			return receipt{}, err
		}
		done := receipt{Page: page}
		for _, c := range report.Harvests[0].Containers {
			if c.Processed {
				done.Count++
			}
			if c.Processed && len(request.Containers) == 1 {
				done.Page = link("containers", c.ID)
			}
		}
		return done, nil
	})
}

func (r reader) withCause(ctx context.Context, harvest string, state pipeline.State, code string) (ids []string, err error) {
	causes, err := r.archive.Queries().Waiting(ctx, harvest)
	for _, c := range causes {
		if c.State == state && (code == "" || c.Code == code) {
			ids = append(ids, convert(c.Containers, func(c pipeline.ContainerStatus) string { return c.ID })...)
		}
	}
	return ids, err
}

type auditRequest struct {
	// All also takes the packages that are not due.
	All     bool   `json:"all,omitempty"`
	Harvest string `json:"harvest,omitempty"`
}

func (auditRequest) fromForm(form url.Values) auditRequest {
	return auditRequest{All: form.Has("all"), Harvest: form.Get("harvest")}
}

func (s *Server) audit(_ context.Context, _ string, request auditRequest) (receipt, error) {
	return s.queueUpkeep("Queueing an audit", fmt.Sprint(request), func(ctx context.Context) (int, error) {
		return s.archive.QueueAudit(ctx, pipeline.AuditOptions{All: request.All, Harvest: request.Harvest})
	})
}

type sweepRequest struct {
	// Changed reads only the payloads that the release's changes can affect.
	Changed bool   `json:"changed,omitempty"`
	Harvest string `json:"harvest,omitempty"`
}

func (sweepRequest) fromForm(form url.Values) sweepRequest {
	return sweepRequest{Changed: form.Has("changed"), Harvest: form.Get("harvest")}
}

func (s *Server) reidentify(_ context.Context, _ string, request sweepRequest) (receipt, error) {
	return s.queueUpkeep("Queueing a sweep", fmt.Sprint(request), func(ctx context.Context) (int, error) {
		return s.archive.QueueSweep(ctx, pipeline.SweepOptions{Changed: request.Changed, Harvest: request.Harvest})
	})
}

func (s *Server) queueUpkeep(title, selection string, queue func(context.Context) (int, error)) (receipt, error) {
	return s.requests.run(title+selection, title, overviewPath, func(ctx context.Context) (receipt, error) {
		count, err := queue(ctx)
		return receipt{Count: count, Page: overviewPath}, err
	})
}
