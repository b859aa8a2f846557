package detector

import "sort"

// Sizes are rounded down and dependence up to a grid with ten values a decade,
// so that references share a bounded number of tables.
const (
	gridLength        = 96
	sizeClasses       = 49 // up to maxSketchSize + 1
	dependenceClasses = 51 // up to MaxDependence
)

var grid = func() (g [gridLength]float64) {
	decade := 1.0
	for i := range g {
		g[i] = [...]float64{100, 125, 160, 200, 250, 320, 400, 500, 640, 800}[i%10] * decade / 100
		if i%10 == 9 {
			decade *= 10
		}
	}
	return g
}()

// classBelow returns the index of the largest grid value up to x, or 0.
func classBelow(x float64) int {
	return max(0, sort.Search(gridLength, func(i int) bool { return grid[i] > x })-1)
}

// classAbove returns the index of the smallest grid value from x on.
func classAbove(x float64) int { return sort.SearchFloat64s(grid[:], x) }
