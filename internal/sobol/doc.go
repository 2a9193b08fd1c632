// Package sobol makes scrambled Sobol points, as standard normals.
//
// The direction numbers are S. Joe and F. Y. Kuo's new-joe-kuo-6 set; their
// licence is in this folder.
package sobol
