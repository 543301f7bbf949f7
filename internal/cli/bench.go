package cli

import (
	"fmt"

	"github.com/freehold-net/freehold/internal/bench"
)

func (a *app) addBench() { a.add("", group("bench", "Measure a workload on a node of its own")) }

// printBench prints a benchmark's report.
func (a *app) printBench(report bench.Report, err error) error {
	if err != nil {
		return err
	}
	return a.print(report, func(p *printer) {
		p.row("count", report.Count)
		p.row("per second", fmt.Sprintf("%.0f", report.PerSecond))
		p.row("median", fmt.Sprintf("%.2f ms", report.P50Ms))
		p.row("99th percentile", fmt.Sprintf("%.2f ms", report.P99Ms))
		for _, figure := range report.Figures {
			p.row(figure.Label, fmt.Sprintf("%.6g", figure.Value))
		}
	})
}
