package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/urfave/cli/v2"

	"example.org/ltp/internal/typed"
	"example.org/ltp/pipeline"
)

// decisionCommand is retry, skip or accept.
func decisionCommand(s *session, action pipeline.Action) *cli.Command {
	usage := "read held or failed containers again"
	reason := ""
	switch action {
	case pipeline.Skip:
		usage = "leave containers out of the archive"
		reason = ` --reason "lost by the crawler"`
	case pipeline.Accept:
		usage = "store held containers as they are"
		reason = ` --reason "the only copy"`
	}
	return &cli.Command{
		Name: string(action), Category: groupIngest, ArgsUsage: "HARVEST [FILE...]", Usage: usage,
		Description: fmt.Sprintf(`Who decided, when and why goes into the journal and PREMIS.

Examples:
  ltp %[1]s Serials-2012-09-1M 00017.warc.gz%[2]s
  ltp %[1]s Serials-2012-09-1M --code container-cut-off%[2]s`, action, reason),
		Flags: []cli.Flag{
			switchFlag("all", "all held and failed containers of the harvest"),
			&cli.StringFlag{Name: "code", Usage: "those of them that status lists under this `CODE`"},
			&cli.StringFlag{Name: "reason", Usage: "the `TEXT` that goes on record"},
			&cli.StringFlag{Name: "by", Usage: "the `NAME` of who decides", DefaultText: "user@host"},
			queueFlag(), workersFlag(), readLimitFlag(),
		},
		Action: s.archiveAction(1, -1, func(c *cli.Context, archive *pipeline.Archive, args []string) error {
			decide := archive.Decide
			if c.Bool("queue") {
				decide = archive.QueueDecision
			}
			report, err := decide(c.Context, pipeline.Decision{
				Action: action, Harvest: args[0], Files: containerNames(args[1:]), All: c.Bool("all"), Code: c.String("code"),
				By: c.String("by"), Reason: c.String("reason"),
			})
			var decided []pipeline.ContainerStatus
			for _, harvest := range report.Harvests {
				decided = slices.DeleteFunc(slices.Clone(harvest.Containers), func(c pipeline.ContainerStatus) bool { return !c.Processed })
			}
			if c.Bool("queue") && len(decided) > 0 {
				s.adviseOnQueue(c, archive)
			}
			err = s.summary(c, report, err, func() {
				if len(decided) == 0 {
					s.notef("No waiting container fits, so nothing was decided. `ltp status` shows the codes to choose from.")
				}
			})
			// Containers that this decision was not about do not make it fail.
			if errors.Is(err, errNeedsPerson) && !slices.ContainsFunc(decided, waits) {
				return nil
			}
			return err
		}),
	}
}

func containerNames(args []string) (names []string) {
	for _, arg := range args {
		names = append(names, typed.ContainerID(arg))
	}
	return names
}
