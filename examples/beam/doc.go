// Command beam computes a book's exposure and adjustments as an Apache Beam pipeline, with the same bits as one
// process. It takes a folder and the flags of a job as examples/book does, and Beam's own flags, such as -runner.
// With none it runs a synthetic job on the local runner. docs/cluster.md says how to submit it to a cluster.
//
//	go run . -dir mybook -date 2016-02-05 -shards 8 -paths 1000000 -output result.json
package main
