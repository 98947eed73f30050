export {
  type ContinuationSaveOptions,
  continuations,
  type Continuations,
  type ContinuationsOptions,
} from './continuations';
export { type CsrfFailure, type CsrfOptions, csrfTokens, type CsrfTokens } from './csrf';
export {
  type FailedForm,
  failedForms,
  type FailedForms,
  type FailedFormsOptions,
  type FormErrors,
} from './failed-forms';
export { flash, type Flash } from './flash';
export {
  type Message,
  type MessageLevel,
  type MessageOptions,
  messages,
  type Messages,
  type MessagesOptions,
} from './messages';
export { type OnceOptions, onceTokens, type OnceTokens } from './once';
export type { KeepOptions } from './options';
export type { OnceResult } from './run-once';
export type { Wizard, WizardStep } from './wizard';
export type { PlannedStep } from './wizard-steps';
export { wizards, type Wizards, type WizardsOptions, type WizardStartOptions } from './wizards';
