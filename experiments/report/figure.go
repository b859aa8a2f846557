package report

import (
	"bytes"
	"image/color"
	"math"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Figure is a grid of panels over one legend, which the first panel supplies.
type Figure struct {
	Name    string // of the file, without .svg
	Columns int
	Panels  []Panel
}

// Panel is one chart.
type Panel struct {
	Title, XLabel, YLabel string
	// LogTicks, if set, are the ticks of a logarithmic x axis.
	LogTicks []int
	Curves   []Curve
}

// Curve is one line of a Panel.
type Curve struct {
	Style  Style
	Points plotter.XYs
}

// Style names a line and tells it from the others.
type Style struct {
	Name   string
	Color  color.RGBA
	Dashed bool
}

// Colours from Okabe and Ito's palette, which colour-blind readers can tell apart.
var (
	Blue   = color.RGBA{0x00, 0x72, 0xb2, 0xff}
	Green  = color.RGBA{0x00, 0x9e, 0x73, 0xff}
	Red    = color.RGBA{0xd5, 0x5e, 0x00, 0xff}
	Purple = color.RGBA{0xcc, 0x79, 0xa7, 0xff}
	Black  = color.RGBA{0x00, 0x00, 0x00, 0xff}
)

const (
	figureWidth  vg.Length = 660
	panelHeight  vg.Length = 190
	legendHeight vg.Length = 24
)

// SVG draws the figure on white, so that it reads on dark pages too.
func (f *Figure) SVG() ([]byte, error) {
	rows := (len(f.Panels) + f.Columns - 1) / f.Columns
	svg := vgsvg.New(figureWidth, vg.Length(rows)*panelHeight+legendHeight)
	canvas := draw.New(svg)
	canvas.SetColor(color.White)
	canvas.Fill(canvas.Path())
	tiles := draw.Tiles{Rows: rows, Cols: f.Columns, PadX: 14, PadY: 10, PadTop: 6, PadLeft: 6, PadRight: 10, PadBottom: legendHeight}
	for i, panel := range f.Panels {
		p, err := panel.plot()
		if err != nil {
			return nil, err
		}
		p.Draw(tiles.At(canvas, i%f.Columns, i/f.Columns))
		if i == 0 {
			drawLegend(canvas, p.X.Label.TextStyle, panel.Curves)
		}
	}
	var out bytes.Buffer
	_, err := svg.WriteTo(&out)
	// Arial has the same metrics and is on more machines.
	return bytes.ReplaceAll(out.Bytes(), []byte("Liberation Sans"), []byte("Liberation Sans,Arial,sans-serif")), err
}

func (panel Panel) plot() (*plot.Plot, error) {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = panel.Title, panel.XLabel, panel.YLabel
	p.Title.Padding = 4
	for _, style := range []*text.Style{&p.Title.TextStyle, &p.X.Label.TextStyle, &p.Y.Label.TextStyle, &p.X.Tick.Label, &p.Y.Tick.Label} {
		style.Font.Variant, style.Font.Size = "Sans", 10
	}
	p.X.Tick.Marker, p.Y.Tick.Marker = plot.TickerFunc(roundTicks), plot.TickerFunc(roundTicks)
	if panel.LogTicks != nil {
		var ticks plot.ConstantTicks
		for _, at := range panel.LogTicks {
			ticks = append(ticks, plot.Tick{Value: float64(at), Label: strconv.Itoa(at)})
		}
		p.X.Scale, p.X.Tick.Marker = plot.LogScale{}, ticks
	}
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = nil, color.Gray{0xe0}
	p.Add(grid)
	for _, curve := range panel.Curves {
		line, err := plotter.NewLine(curve.Points)
		if err != nil {
			return nil, err
		}
		line.LineStyle = curve.Style.line()
		p.Add(line)
	}
	p.Y.Min, p.Y.Max = 0, max(p.Y.Max, 1)
	return p, nil
}

// roundTicks gives at most six ticks, at multiples of 1, 2 or 5 times a power of
// ten. The library's own fall on odd values and double a file's size.
func roundTicks(low, high float64) (ticks []plot.Tick) {
	step := math.Pow(10, math.Floor(math.Log10((high-low)/5)))
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step > 5.5 {
			step *= factor
		}
	}
	for i := math.Ceil(low / step); i*step <= high*(1+1e-9); i++ {
		ticks = append(ticks, plot.Tick{Value: i * step, Label: strconv.FormatFloat(i*step, 'f', -1, 32)})
	}
	return ticks
}

func (s Style) line() draw.LineStyle {
	line := draw.LineStyle{Color: s.Color, Width: 1.5}
	if s.Dashed {
		line.Dashes = []vg.Length{4, 3}
	}
	return line
}

func drawLegend(canvas draw.Canvas, label text.Style, curves []Curve) {
	label.XAlign, label.YAlign = draw.XLeft, draw.YCenter
	at := vg.Point{X: 40, Y: legendHeight / 2}
	for _, curve := range curves {
		canvas.StrokeLine2(curve.Style.line(), at.X, at.Y, at.X+18, at.Y)
		at.X += 22
		canvas.FillText(label, at, curve.Style.Name)
		at.X += label.Width(curve.Style.Name) + 18
	}
}
