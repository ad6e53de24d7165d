package console

import (
	"fmt"
	"math"
	"time"

	"github.com/hip-portal/hip-portal/internal/portal/exchange"
)

// A chart is stacked columns. In its drawing a column is 1 wide, and the top of
// the scale is 100 above the ground.
type chart struct {
	Description string
	Top, Middle string // the scale's labels
	Since       string
	Columns     []column
}

type column struct {
	Title string
	Bars  []bar
}

type bar struct {
	Class     string
	Y, Height float64
}

// stack adds a bar, and keeps one visible that is small but not zero.
func (c *column) stack(class string, share float64) {
	if share <= 0 {
		return
	}
	ground := 100.0
	if len(c.Bars) > 0 {
		ground = c.Bars[len(c.Bars)-1].Y
	}
	height := max(1.5, math.Round(1000*share)/10)
	c.Bars = append(c.Bars, bar{class, ground - height, height})
}

// roundUp returns the top of a scale that holds a value. Both it and its half are round numbers.
func roundUp(value float64) float64 {
	for power := 1.0; ; power *= 10 {
		for _, step := range []float64{2, 4, 6, 8, 10} {
			if step*power >= value {
				return step * power
			}
		}
	}
}

func peak(periods []exchange.Period, value func(*exchange.Period) float64) (most float64) {
	for i := range periods {
		most = max(most, value(&periods[i]))
	}
	return most
}

func draw(periods []exchange.Period, fill func(*column, *exchange.Period)) []column {
	columns := make([]column, len(periods))
	for i := range periods {
		fill(&columns[i], &periods[i])
		columns[i].Title = fmt.Sprintf("%s: %s", ago(time.Since(periods[i].Start)), columns[i].Title)
	}
	return columns
}

func verdictChart(periods []exchange.Period, since string) chart {
	top := roundUp(peak(periods, func(p *exchange.Period) float64 { return float64(p.Verdicts()) }))
	columns := draw(periods, func(c *column, p *exchange.Period) {
		c.Title = fmt.Sprintf("%s accepted, %s rejected, %s not served",
			count(p.Accepted), count(p.Rejected), count(p.Unserved))
		c.stack("accepted", float64(p.Accepted)/top)
		c.stack("rejected", float64(p.Rejected)/top)
		c.stack("unserved", float64(p.Unserved)/top)
	})
	return chart{"Accepted and rejected tags over time", count(int64(top)), count(int64(top / 2)), since, columns}
}

func latencyChart(periods []exchange.Period, since string) chart {
	millis := peak(periods, func(p *exchange.Period) float64 { return 1000 * p.Latency(0.99).Seconds() })
	top := time.Duration(roundUp(millis)) * time.Millisecond
	columns := draw(periods, func(c *column, p *exchange.Period) {
		median, slowest := p.Latency(0.5), p.Latency(0.99)
		c.Title = fmt.Sprintf("median %s, 99%% within %s", duration(median), duration(slowest))
		c.stack("level", float64(median)/float64(top))
		c.stack("tail", float64(slowest-median)/float64(top))
	})
	return chart{"Solve latency over time", duration(top), duration(top / 2), since, columns}
}

// nearLimit is the solver's load from which a burst of tags is likely to get "busy".
const nearLimit = 0.8

func loadChart(periods []exchange.Period, since string) chart {
	columns := draw(periods, func(c *column, p *exchange.Period) {
		c.Title = percent(p.SolverLoad())
		c.stack("level", min(p.SolverLoad(), nearLimit))
		c.stack("unserved", p.SolverLoad()-nearLimit)
	})
	return chart{"Solver load over time", percent(1), percent(0.5), since, columns}
}
