import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ApiPipeline } from '../../api/objects';
import { links } from '../core/router';
import { RunDialog } from './run-dialog';
import { PauseButton } from './switches';

export function PipelineActions({ pipeline }: { pipeline: ApiPipeline }): VNode {
  const { name, paused, notRunnable } = pipeline;
  const [isDialogOpen, setDialogOpen] = useState(false);
  return (
    <div class="row actions">
      <button disabled={paused || notRunnable !== null} onClick={() => setDialogOpen(true)}>
        Run…
      </button>
      <PauseButton pipeline={pipeline} />
      <a class="button" href={links.author({ name })}>
        Edit
      </a>
      {isDialogOpen && <RunDialog pipeline={pipeline} onClose={() => setDialogOpen(false)} />}
    </div>
  );
}
