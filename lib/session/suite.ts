export { type StoreCheck, storeSuite } from './checks/suite';
