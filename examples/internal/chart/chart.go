package chart

import (
	"bytes"
	"fmt"
	"image/color"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Panel is one set of axes.
type Panel struct {
	Title, X, Y string
	LogX, LogY  bool
	Series      []Series
}

// Series is a curve. Points that a logarithmic axis cannot show are skipped.
type Series struct {
	Name  string
	X, Y  []float64
	Style Style
	// Band, if not nil, shades this far above and below each point.
	Band []float64
}

// Style says how a series is drawn.
type Style int

// The styles.
const (
	Solid Style = iota
	Dashed
	Marked // a line through marks
	Marks
)

// Add appends a point.
func (s *Series) Add(x, y float64) { s.X, s.Y = append(s.X, x), append(s.Y, y) }

// Function samples f on [from, to].
func Function(name string, style Style, from, to float64, f func(float64) float64) Series {
	s := Series{Name: name, Style: style}
	for i := range 301 {
		x := from + (to-from)*float64(i)/300
		s.Add(x, f(x))
	}
	return s
}

// Check reports whether Save can write a file of this name's type.
func Check(path string) error {
	_, err := newCanvas(path, 1, 1)
	return err
}

func newCanvas(path string, width, height vg.Length) (vg.CanvasWriterTo, error) {
	canvas, err := draw.NewFormattedCanvas(width, height, strings.ToLower(strings.TrimPrefix(filepath.Ext(path), ".")))
	if err != nil {
		return nil, fmt.Errorf("%s: %w; use .png, .svg or .pdf", path, err)
	}
	return canvas, nil
}

// Save draws panels, two to a row, in the format of the path's extension.
func Save(path string, panels ...Panel) error {
	tiles := draw.Tiles{
		Cols: min(len(panels), 2), Rows: (len(panels) + 1) / 2,
		PadX: 20, PadY: 20, PadTop: 8, PadBottom: 8, PadLeft: 8, PadRight: 8,
	}
	canvas, err := newCanvas(path, vg.Length(tiles.Cols)*19*vg.Centimeter, vg.Length(tiles.Rows)*10*vg.Centimeter)
	if err != nil {
		return err
	}
	for i, panel := range panels {
		if err := panel.draw(tiles.At(draw.New(canvas), i%2, i/2)); err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
	}
	var file bytes.Buffer
	if _, err := canvas.WriteTo(&file); err != nil {
		return err
	}
	return os.WriteFile(path, file.Bytes(), 0o666)
}

// palette is Okabe and Ito's, which colour-blind readers can tell apart.
var palette = []color.RGBA{
	{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255},
	{230, 159, 0, 255}, {86, 180, 233, 255}, {0, 0, 0, 255}, {140, 140, 140, 255},
}

// place returns a point's position. A logarithmic axis is a linear one of logarithms, since gonum's own scale puts its
// title at the arithmetic middle and then shrinks the panel to fit that.
func (p Panel) place(x, y float64) (at plotter.XY, visible bool) {
	if p.LogX {
		x = math.Log10(x)
	}
	if p.LogY {
		y = math.Log10(y)
	}
	hiddenX := p.LogX && !(x > math.Inf(-1))
	hiddenY := math.IsInf(y, 0) || p.LogY && math.IsNaN(y)
	return plotter.XY{X: x, Y: y}, !hiddenX && !hiddenY
}

// points returns the positions of a series, moved by a multiple of its band.
func (p Panel) points(s Series, bands float64) (points plotter.XYs) {
	for i, y := range s.Y {
		if bands != 0 {
			y += bands * s.Band[i]
		}
		if at, visible := p.place(s.X[i], y); visible {
			points = append(points, at)
		}
	}
	return points
}

func (p Panel) shade(s Series, c color.RGBA) (*plotter.Polygon, error) {
	below := p.points(s, -1)
	slices.Reverse(below)
	band, err := plotter.NewPolygon(append(p.points(s, 1), below...))
	if err != nil {
		return nil, err
	}
	const opacity = 70 // of 255
	band.Color = color.NRGBA{c.R, c.G, c.B, opacity}
	band.Width = 0
	return band, nil
}

func (p Panel) newAxes() *plot.Plot {
	axes := plot.New()
	axes.Title.Text, axes.X.Label.Text, axes.Y.Label.Text = p.Title, p.X, p.Y
	axes.Title.Padding = 6
	axes.X.Tick.Marker, axes.Y.Tick.Marker = plot.TickerFunc(roundTicks), plot.TickerFunc(roundTicks)
	if p.LogX {
		axes.X.Tick.Marker = plot.TickerFunc(logTicks)
	}
	if p.LogY {
		axes.Y.Tick.Marker = plot.TickerFunc(logTicks)
	}
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{230}, color.Gray{230}
	axes.Add(grid)
	return axes
}

// addSeries draws the series of an index, and returns what its entry in the legend shows.
func (p Panel) addSeries(axes *plot.Plot, index int) (shown []plot.Thumbnailer, err error) {
	s, colour := p.Series[index], palette[index%len(palette)]
	line, marks, err := plotter.NewLinePoints(p.points(s, 0))
	if err != nil {
		return nil, err
	}
	line.Color, line.Width = colour, 1.4
	marks.Color, marks.Shape = colour, plotutil.Shape(index)
	if s.Band != nil {
		band, err := p.shade(s, colour)
		if err != nil {
			return nil, err
		}
		axes.Add(band)
	}
	if s.Style == Dashed {
		line.Dashes = []vg.Length{5, 3}
	}
	if s.Style != Marks {
		axes.Add(line)
		shown = append(shown, line)
	}
	if s.Style >= Marked {
		axes.Add(marks)
		shown = append(shown, marks)
	}
	return shown, nil
}

// logMargin is the room, in decades, that keeps marks off the ends of a logarithmic axis.
const logMargin = 0.06

func (p Panel) draw(canvas draw.Canvas) error {
	axes, legend := p.newAxes(), plot.NewLegend()
	legend.Top, legend.Left = true, true
	legend.TextStyle.Font.Size = 10
	legend.Padding = 3
	var legendWidth vg.Length
	for i, s := range p.Series {
		shown, err := p.addSeries(axes, i)
		if err != nil {
			return err
		}
		if s.Name != "" {
			legend.Add(s.Name, shown...)
			legendWidth = max(legendWidth, legend.TextStyle.Width(s.Name)+legend.ThumbnailWidth+14)
		}
	}
	if p.LogY {
		axes.Y.Min -= logMargin
		axes.Y.Max += logMargin
	}
	// The legend stands beside the axes, where it hides no curve.
	axes.Draw(draw.Crop(canvas, 0, -legendWidth, 0, 0))
	legend.Draw(draw.Crop(canvas, canvas.Size().X-legendWidth+10, 0, 0, -20))
	return nil
}
