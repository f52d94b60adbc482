import type { JSX, TargetedPointerEvent } from "preact";
import { useState } from "preact/hooks";
import { MINUTE, SECOND } from "../../../src/model/time.js";
import type { Tally } from "../api/shapes.js";
import { HISTORY, useThroughput } from "../state/throughput.js";
import { number, span } from "../text/format.js";
import { Card } from "./page.js";

interface Point {
  /** Milliseconds before the newest. */
  readonly age: number;
  readonly rate: number;
}

/** Samples further apart than this were not listened between. */
const GAP = 3.5 * SECOND;
const RECENT = 10 * SECOND;

/** Live rates of one queue, or of all. */
export function Plots({ queue }: { queue?: string }): JSX.Element {
  const samples = useThroughput();
  const newest = samples.at(-1)?.at ?? 0;
  const series = (count: (tally: Tally["queues"][number]) => number): Point[] =>
    samples.map(({ at, seconds, queues }) => {
      const counted = queues.filter(({ name }) => queue === undefined || name === queue);
      return { age: newest - at, rate: counted.reduce((sum, tally) => sum + count(tally), 0) / seconds };
    });
  return (
    <div class="pair">
      <Plot title="Throughput" unit="tasks succeeded" tone="succeeded" points={series((tally) => tally.succeeded)} />
      <Plot
        title="Failures"
        unit="attempts failed"
        tone="failed"
        points={series((tally) => tally.failed + tally.retrying)}
      />
    </div>
  );
}

interface PlotProps {
  readonly title: string;
  readonly unit: string;
  readonly tone: string;
  readonly points: readonly Point[];
}

function Plot({ title, unit, tone, points }: PlotProps): JSX.Element {
  const [pointer, setPointer] = useState<number>();
  const width = Math.min(HISTORY, Math.max(1, Math.ceil((points[0]?.age ?? 0) / MINUTE)) * MINUTE);
  const peak = Math.max(0, ...points.map(({ rate }) => rate));
  const top = roundUp(peak);
  const x = ({ age }: Point): number => 100 - (100 * age) / width;
  const place = (point: Point): string => `${x(point)},${100 - (100 * point.rate) / top}`;

  const pointed =
    pointer === undefined ? undefined : points.find(({ age }) => Math.abs(age - pointer * width) < 0.6 * SECOND);
  const recent = points.filter(({ age }) => age < RECENT);
  const rate = pointed?.rate ?? recent.reduce((sum, point) => sum + point.rate, 0) / (recent.length || 1);
  const reading =
    points.length === 0 ? (
      <span class="muted">Listening…</span>
    ) : (
      <span class="muted">
        <strong class="rate">{number(rate)}</strong> {unit} a second{pointed && `, ${span(pointed.age)} ago`}
      </span>
    );
  const follow = (event: TargetedPointerEvent<SVGSVGElement>): void => {
    const box = event.currentTarget.getBoundingClientRect();
    setPointer((box.right - event.clientX) / box.width);
  };

  return (
    <Card title={title} aside={reading}>
      <div class={`plot ${tone}`}>
        <div class="scale" aria-hidden="true">
          {[top, top / 2, 0].map((mark) => (
            <span key={mark}>{number(mark)}</span>
          ))}
        </div>
        <svg
          viewBox="0 0 100 100"
          preserveAspectRatio="none"
          role="img"
          aria-label={`Peak: ${number(peak)} ${unit} a second`}
          onPointerMove={follow}
          onPointerLeave={() => setPointer(undefined)}
        >
          <path class="grid" d="M0 0H100M0 50H100M0 100H100" />
          {stretches(points).map(
            ([first, ...rest], index) =>
              first && (
                <g key={index}>
                  <path class="area" d={`M${x(first)},100 ${[first, ...rest].map(place).join(" ")}V100z`} />
                  <path class="line" d={`M${place(first)} ${[first, ...rest].map(place).join(" ")}`} />
                </g>
              ),
          )}
          {pointed && <path class="cursor" d={`M${x(pointed)},0V100`} />}
        </svg>
        <div class="times" aria-hidden="true">
          <span>{span(width)} ago</span>
          <span>now</span>
        </div>
      </div>
    </Card>
  );
}

/** To a number whose half reads well too. */
function roundUp(peak: number): number {
  const magnitude = 10 ** Math.floor(Math.log10(Math.max(peak, 1)));
  return ([2, 3, 4, 6, 8].find((step) => step * magnitude >= peak) ?? 10) * magnitude;
}

function stretches(points: readonly Point[]): Point[][] {
  const found: Point[][] = [];
  for (const [index, point] of points.entries()) {
    if ((points[index - 1]?.age ?? Infinity) - point.age > GAP) found.push([]);
    found.at(-1)?.push(point);
  }
  return found;
}
