package main

import (
	"strings"

	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/prometheus"
	"github.com/grafana/grafana-foundation-sdk/go/stat"
	"github.com/grafana/grafana-foundation-sdk/go/timeseries"
)

const (
	good    = "green"
	warning = "orange"
	bad     = "red"
	neutral = "text"
)

var source = common.DataSourceRef{Type: new("prometheus"), Uid: new("${datasource}")}

// board lays one authority's panels out in the order in which they are added.
type board struct {
	*dashboard.DashboardBuilder
	authority string
	panels    uint32
}

//nolint:staticcheck // the classic model, unlike dashboardv2, loads in every Grafana in use
func newBoard(authority, title string) *board {
	return &board{authority: authority, DashboardBuilder: dashboard.NewDashboardBuilder(title).
		Uid("aee-"+authority).Tags([]string{"aee"}).Refresh("10s").Time("now-1h", "now").Tooltip(dashboard.DashboardCursorSyncCrosshair).
		WithVariable(dashboard.NewDatasourceVariableBuilder("datasource").Label("Data source").Type("prometheus"))}
}

func (b *board) nextID() uint32 {
	b.panels++
	return b.panels
}

func (b *board) row(title string) { b.WithRow(dashboard.NewRowBuilder(title).Id(b.nextID())) }

// query fills in OURS, which stands for the authority's label.
func (b *board) query(expr string) *prometheus.DataqueryBuilder {
	return prometheus.NewDataqueryBuilder().RefId("A").Datasource(source).
		Expr(strings.ReplaceAll(expr, "OURS", `authority="`+b.authority+`"`))
}

// from is the colour of a value and of all above it.
func from(value float64, colour string) dashboard.Threshold {
	return dashboard.Threshold{Value: &value, Color: colour}
}

// figure adds one number, in the colour lowest unless it reaches a step.
func (b *board) figure(title, description, unit, expr, lowest string, steps ...dashboard.Threshold) {
	b.WithPanel(stat.NewPanelBuilder().Id(b.nextID()).Title(title).Description(description).Span(4).Height(4).
		Datasource(source).WithTarget(b.query(expr).Instant()).Unit(unit).GraphMode(common.BigValueGraphModeNone).
		ReduceOptions(common.NewReduceDataOptionsBuilder().Calcs([]string{"last"})).
		Thresholds(dashboard.NewThresholdsConfigBuilder().Mode(dashboard.ThresholdsModeAbsolute).
			Steps(append([]dashboard.Threshold{{Color: lowest}}, steps...))))
}

// graph adds a line for each value of a label, or a single line if label is empty.
func (b *board) graph(title, unit, expr, label string) {
	legend := title
	if label != "" {
		legend = "{{" + label + "}}"
	}
	b.WithPanel(timeseries.NewPanelBuilder().Id(b.nextID()).Title(title).Span(8).Height(8).
		Datasource(source).WithTarget(b.query(expr).Range().LegendFormat(legend)).Unit(unit).Min(0).
		Legend(common.NewVizLegendOptionsBuilder().ShowLegend(true).DisplayMode(common.LegendDisplayModeList).Placement(common.LegendPlacementBottom)))
}
