import type { ComponentChildren, VNode } from 'preact';
import { useId, useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { Action } from '../core/use-query';
import { ProblemNotice } from './feedback';
import { FormProblem } from './fields';

interface DialogProps {
  title: string;
  /** The label of the button that submits. */
  confirm: string;
  onConfirm: () => void;
  /** Without it, the dialog cannot be dismissed. */
  onClose?: () => void;
  /** Its problem is shown at the `Field` that it names, or else above the buttons. */
  action?: Pick<Action, 'busy' | 'problem'>;
  /** Why the dialog cannot be confirmed yet. It is shown beside the button. */
  blockedBy?: string | false;
  danger?: boolean;
  wide?: boolean;
  children: ComponentChildren;
}

function focusInvalidField(dialog: HTMLElement | null): boolean {
  const control = dialog?.querySelector<HTMLElement>('[aria-invalid=true]');
  control?.focus();
  control?.closest('.field')?.scrollIntoView({ block: 'nearest' });
  return Boolean(control);
}

/**
 * A native modal dialog. It keeps the focus inside, and restores it on closing. Only its content scrolls, so that the
 * title, the error and the buttons are always in view.
 */
export function Dialog(props: DialogProps): VNode {
  const { title, onClose, action, blockedBy } = props;
  const element = useRef<HTMLDialogElement>(null);
  const [titleId, reasonId] = [useId(), useId()];
  const [isProblemAtField, setProblemAtField] = useState(false);
  const blocked = Boolean(blockedBy || action?.busy);
  useLayoutEffect(() => {
    const [dialog, opener] = [element.current!, document.activeElement];
    dialog.showModal();
    // The browser focuses the first control, and scrolls to it past any text above.
    dialog.querySelector('.content')!.scrollTop = 0;
    return () => {
      dialog.close();
      if (opener instanceof HTMLElement) opener.focus();
    };
  }, []);
  useLayoutEffect(
    () => setProblemAtField(action?.problem !== undefined && focusInvalidField(element.current)),
    [action?.problem],
  );
  const reopenOrClose = ({ currentTarget: dialog }: { currentTarget: HTMLDialogElement }): void => {
    if (!dialog.isConnected) return;
    if (onClose) onClose();
    else dialog.showModal();
  };
  const submit = (event: Event): void => {
    event.preventDefault();
    if (blocked) focusInvalidField(element.current);
    else props.onConfirm();
  };
  return (
    <dialog ref={element} class={props.wide ? 'wide' : ''} aria-labelledby={titleId} onClose={reopenOrClose}>
      <form onSubmit={submit}>
        <h2 id={titleId}>{title}</h2>
        <div class="content stack">
          <FormProblem.Provider value={action?.problem}>{props.children}</FormProblem.Provider>
        </div>
        <footer>
          {!isProblemAtField && <ProblemNotice problem={action?.problem} />}
          <small id={reasonId} class="grow">
            {blockedBy}
          </small>
          {onClose && (
            <button type="button" onClick={onClose}>
              Close
            </button>
          )}
          <button
            class={props.danger ? 'danger' : 'primary'}
            aria-disabled={blocked}
            aria-describedby={reasonId}
          >
            {action?.busy ? 'Working…' : props.confirm}
          </button>
        </footer>
      </form>
    </dialog>
  );
}
